"""Every model's state can be stored, and advanced by new rows without its earlier ones being filtered again."""

from dataclasses import replace

import numpy as np
import pytest

from tests.estimation.model.richer_cases import MODELS, TOGETHER, simulated, values_of
from volserve.app.outlook.storage import state_from_bundle, state_to_bundle
from volserve.app.store.bundles import pack, unpack
from volserve.estimation.filters.grid.likelihood import EXACT, GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast import updating
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.state import filter_whole
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.compiled import cache_kernels_in
from volserve.estimation.numerics.execution import Executor

KNOWN, SIZE = 200, 215
CASES = {"basic": Model("t")} | MODELS | TOGETHER


@pytest.fixture(autouse=True, scope="module")
def _kernels(kernel_cache):
    cache_kernels_in(kernel_cache)


def moments(state):
    ensemble = Ensemble.of(state)
    mean = (ensemble.probabilities * ensemble.nodes).sum(axis=1)
    fast = (ensemble.probabilities * ensemble.fast_factor(ensemble.nodes)[0]).sum(axis=1)
    return np.array([mean * ensemble.regime_shares, fast, ensemble.regime_shares])


@pytest.mark.parametrize("leverage", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_a_state_stored_and_advanced_each_day_is_that_of_one_pass(name, leverage, monkeypatch):
    model = replace(CASES[name], leverage=leverage)
    whole = simulated(model, SIZE, seed=3, gaps=True)
    first = whole.window(0, KNOWN, None)
    points = {each: np.full(3, value, float) for each, value in values_of(model).items()}
    points["mu"] += [-0.3, 0, 0.3]
    state = filter_whole(GridModel(model, observe(first, model)), points, Executor())
    monkeypatch.delattr(updating, "_from_earlier_returns")
    for stop in range(KNOWN + 1, SIZE + 1):
        data = updating.observe_on(model, first, whole.window(0, stop, None))
        state = updating.advance(state_from_bundle(unpack(pack(state_to_bundle(state))), None), data)

    grid = GridModel(model, data)
    assert state.origin == SIZE
    np.testing.assert_allclose(moments(state), moments(filter_whole(grid, points, Executor())), atol=0.01)
    before, after = (
        replace(grid, observations=data.part(0, stop)).log_likelihood(points, EXACT, Executor())
        for stop in (KNOWN, SIZE)
    )
    assert np.ptp(np.log(state.weights) - (after - before)) < 0.02
