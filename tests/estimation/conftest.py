import pytest

from tests.estimation.cases import is_late
from volserve.estimation.numerics.compiled import _entry_points
from volserve.estimation.warming import warm_up, warm_up_late_kernels


@pytest.fixture(scope="session", autouse=True)
def signatures_after_warm_up(kernel_cache):
    """Loads the kernels from pytest's cache before any test of the engine."""
    warm_up(kernel_cache)
    early = [list(kernel.signatures) for kernel in _entry_points if not is_late(kernel)]
    warm_up_late_kernels()
    return early + [list(kernel.signatures) for kernel in _entry_points if is_late(kernel)]
