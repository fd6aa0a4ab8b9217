"""Results keep the bits that their method can vouch for. The rest are zeros, which take no room once compressed."""

import numpy as np

from volserve.estimation.numerics.arrays import Floats

# About 9, 7 and 6 significant digits. Draws keep the most, since 1 - phi can be as small as 1e-6.
DRAW_BITS, PATH_BITS, STATE_BITS = 29, 24, 21
_DOUBLE_BITS = 53


def to_bits(values: Floats, bits: int) -> Floats:
    """The nearest numbers with so many significant bits. Their relative error is at most 2^-bits."""
    dropped = _DOUBLE_BITS - bits
    patterns = np.ascontiguousarray(values, np.float64).view(np.uint64) + np.uint64(2 ** (dropped - 1))
    return (patterns >> np.uint64(dropped) << np.uint64(dropped)).view(np.float64)
