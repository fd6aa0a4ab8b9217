import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from volserve.estimation.numerics.rounding import to_bits


@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(2, 52))
def test_it_gives_the_nearest_number_with_so_many_bits(value, bits):
    [rounded] = to_bits(np.array([value]), bits)
    assert math.ldexp(math.frexp(rounded)[0], bits).is_integer()
    assert abs(rounded - value) <= math.ldexp(1, math.frexp(value)[1] - bits - 1)
