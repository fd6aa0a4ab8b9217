import numpy as np
import pytest

from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import EXACT, GridModel
from volserve.estimation.filters.observations import observe, observe_further
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.forecast.state import filter_whole
from volserve.estimation.forecast.updating import LEAST_EFFECTIVE_SHARE, advance, extend_paths
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Paths

TRUTH = {"mu": 0.0, "phi": 0.96, "sigma": 0.22, "rho": -0.6, "df": 8.0, "nu": 1.5, "skew": -0.6}
KNOWN = 1500


def returns_of(model):
    truth = {name: TRUTH[name] for name in model.parameter_names}
    return simulate(model, truth, KNOWN + 40, np.random.default_rng(4)).returns


def fitted(model, returns, **options):
    sample = from_returns(returns)
    return run_fit(sample, make_plan(sample, model, **{"seed": 0} | options))


def further(model, returns):
    sample = from_returns(returns[:KNOWN])
    return observe_further(observe(sample, model), sample, returns[KNOWN:])


def figures(state):
    law = Ensemble.of(state).next_return
    return np.log([law.volatility()[0], *(each[0, 0] for each in law.var_and_es(np.array([0.99])))])


@pytest.mark.parametrize("model", [Model(), Model("t", True), Model("skew_ged")], ids=lambda model: model.label)
def test_going_on_from_the_stored_state_is_filtering_from_the_start(model):
    returns = returns_of(model)
    state = fitted(model, returns[:KNOWN], method="ml")._state
    for later in ([0.3], [0.0, -2.0], returns[KNOWN:], [-25.0], [-25.0, 6.0, 1.0]):
        grid = GridModel(model, further(model, np.append(returns[:KNOWN], later)))
        moved = advance(state, grid.observations)
        afresh = filter_whole(grid, state.points, Executor())
        means = [(each.probabilities * each.nodes).sum(axis=1) for each in map(Ensemble.of, (moved, afresh))]
        np.testing.assert_allclose(*means, atol=0.01 if min(later) < -20 else 0.002)
        some = {name: values[:8] for name, values in state.points.items()}
        before = GridModel(model, further(model, returns[:KNOWN]))
        gains = np.subtract(*(each.log_likelihood(some, EXACT, Executor()) for each in (grid, before)))
        assert np.ptp(np.log(moved.weights[:8]) - gains) < 0.03


@pytest.mark.long
def test_an_update_agrees_with_a_refit_within_monte_carlo_error():
    model, seeds = Model(leverage=True, mean="zero"), range(5)
    returns = returns_of(model)
    data, updated, refitted = further(model, returns), [], []
    for seed in seeds:
        old, new = (fitted(model, part, seed=seed) for part in (returns[:KNOWN], returns))
        update = advance(old._state, data)
        assert update.effective_share > LEAST_EFFECTIVE_SHARE
        updated.append(figures(update))
        refitted.append(figures(new._state))
    errors = np.sqrt((np.var(updated, axis=0, ddof=1) + np.var(refitted, axis=0, ddof=1)) / len(seeds))
    assert errors.max() < 0.002
    assert (np.abs(np.mean(updated, axis=0) - np.mean(refitted, axis=0)) < 4 * errors).all()
    for kind, rows in {"smoothed": slice(None), "filtered": slice(KNOWN, None)}.items():
        path = getattr(extend_paths(Paths(old.filtered, old.smoothed), update, data, Executor()), kind)
        np.testing.assert_allclose(path.upper[rows], getattr(new, kind).upper[rows], rtol=0.02)


def test_a_crash_calls_for_a_refit():
    returns = np.append(returns_of(Model())[:KNOWN], -25.0)
    assert (
        advance(fitted(Model(), returns[:KNOWN])._state, further(Model(), returns)).effective_share
        < LEAST_EFFECTIVE_SHARE
    )
