"""Names for the array types that the engine passes around."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# float32 or float64: a kernel is compiled for each.
Reals = NDArray[np.floating[Any]]
# Parameter values by name, one entry per draw.
Points = Mapping[str, Floats]
Flags = NDArray[np.bool_]
