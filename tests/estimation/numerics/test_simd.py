import numba
import numpy as np
import pytest

from tests.estimation.cases import BASIC, log_likelihood, simulated, typical
from volserve.estimation.data.reading import from_returns
from volserve.estimation.numerics import simd


# Not `kernel`, which would add it to the engine's own.
@numba.njit
def exp2(x):
    out = np.empty_like(x)
    for start in range(0, x.size, simd.lanes(x)):
        simd.store(out, start, simd.exp2(simd.load(x, start)))
    return out


@numba.njit
def log2(x):
    out = np.empty_like(x)
    for start in range(0, x.size, simd.lanes(x)):
        simd.store(out, start, simd.log2(simd.load(x, start)))
    return out


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 2e-7), (np.float64, 2e-14)])
def test_log2_is_as_accurate_as_it_says(dtype, error):
    x = np.geomspace(1e-30, 1e30, 2**18).astype(dtype)
    assert log2(x) == pytest.approx(np.log2(x.astype(float)), rel=error, abs=error)


@pytest.mark.parametrize(("dtype", "reach", "error"), [(np.float32, 125, 3e-7), (np.float64, 1021, 1e-12)])
def test_exp2_is_as_accurate_as_it_says(dtype, reach, error):
    x = np.linspace(-reach, reach, 2**18).astype(dtype)
    assert np.abs(exp2(x) / np.exp2(x.astype(float)) - 1).max() < error


@pytest.mark.parametrize(("dtype", "edge"), [(np.float32, -127), (np.float64, -1023)])
def test_exp2_is_zero_below_the_normal_range(dtype, edge):
    assert exp2(np.tile(np.array([edge, edge - 1, -1e30, -np.inf], dtype), 4)).tolist() == [0] * 16


def test_the_filter_leaves_denormal_numbers_switched_on():
    log_likelihood(from_returns(simulated()), BASIC, typical(BASIC))
    assert (np.array([2.0**-1022]) / 4 * 4).tolist() == [2.0**-1022]
