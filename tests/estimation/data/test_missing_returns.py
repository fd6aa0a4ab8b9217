"""The volatility evolves unseen through missing returns, in every filter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import codes, log_likelihood, points, simulated, typical
from volserve.estimation.data.returns import Returns
from volserve.estimation.data.sample import DEFAULT_LIMITS, make_sample
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.evaluation.diagnostics.report import diagnose_fit
from volserve.estimation.filters.grid.reference import dense_smoother
from volserve.estimation.filters.observations import observe, observe_further
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.updating import advance
from volserve.estimation.forecast.volatility import forecast
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model

SPANS = np.ones(200)
SPANS[[30, 150]], SPANS[60:75], SPANS[75], SPANS[-8:] = 0, 0, 16, 0
RETURNS = simulated(length=200) * np.sqrt(SPANS)
SAMPLE = make_sample(Returns(RETURNS, "percent", SPANS, np.arange(200)), None, DEFAULT_LIMITS)
LEVERAGED = Model(leverage=True, mean="zero")
RICHER = {
    "an intercept": (Model(leverage=True, mean="estimated"), {"intercept": 0.1}),
    "ar": (Model(ar=1), {"intercept": 0.1, "ar1": 0.2}),
    "in mean": (Model(in_mean=True), {"intercept": 0.0, "in_mean": 0.1}),
    "two factors": (Model(volatility="two_factor"), {"phi_fast": 0.3, "sigma_fast": 0.3}),
    "regimes": (Model(volatility="switching"), {"shift": 1.0, "stay_low": 0.95, "stay_high": 0.9}),
}


def fitted(sample, model, **options):
    return run_fit(sample, make_plan(sample, model, seed=1, **options))


def test_the_likelihood_and_the_paths_are_those_of_dense_quadrature():
    nodes, values = np.linspace(-7, 6, 261), typical(LEVERAGED)
    scores, weights = np.polynomial.hermite_e.hermegauss(30)

    def evidence(t):
        if not SPANS[t]:
            return np.outer(weights / weights.sum(), np.ones(nodes.size)), np.outer(scores, np.ones(nodes.size))
        sd = np.sqrt(SPANS[t] * np.exp(nodes))[None]
        return stats.norm.pdf(RETURNS[t], scale=sd), RETURNS[t] / sd

    exact, fit = dense_smoother(nodes, 200, evidence, **values), fitted(SAMPLE, LEVERAGED, fixed=values)
    assert fit.log_likelihood == pytest.approx(exact.log_likelihood, abs=2e-3)
    assert fit.smoothed.log_variance_mean == pytest.approx(exact.smoothed @ nodes, abs=2e-3)
    assert fit.filtered.mean == pytest.approx(exact.filtered @ np.exp(nodes / 2), rel=2e-3)
    assert fit.missing_returns == 25


@pytest.mark.parametrize(("model", "more"), [(LEVERAGED, {}), *RICHER.values()], ids=["basic", *RICHER])
def test_a_particle_filter_agrees_within_four_standard_errors(model, more):
    values = typical(Model(leverage=model.leverage)) | more
    found = check_by_particles(SAMPLE, model, points(values), 4000, 1)
    assert found.log_likelihood == pytest.approx(log_likelihood(SAMPLE, model, values), abs=4 * found.se + 0.01)


def test_a_halt_s_figure_is_the_forecast_from_before_it():
    values = typical(LEVERAGED)
    before, halted = (fitted(each, LEVERAGED, fixed=values) for each in (SAMPLE.window(0, 192, None), SAMPLE))
    expected = forecast(Ensemble.of(before._state), 9).volatility[-1]
    assert forecast(Ensemble.of(halted._state), 1).volatility[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("known", [55, 70, 195])
def test_filtering_on_through_a_halt_is_filtering_the_whole(known):
    values, first = typical(LEVERAGED), SAMPLE.window(0, known, None)
    data = observe_further(observe(first, LEVERAGED), first, RETURNS[known:], spans=SPANS[known:])
    moved = advance(fitted(first, LEVERAGED, fixed=values)._state, data)
    whole = fitted(SAMPLE, LEVERAGED, fixed=values)._state
    assert forecast(Ensemble.of(moved), 1).volatility == pytest.approx(
        forecast(Ensemble.of(whole), 1).volatility, rel=1e-3
    )


@pytest.mark.parametrize("options", [{"method": "qml"}, {"sampler": "mixture", "draws": 400}])
def test_a_method_that_cannot_bridge_them_estimates_from_the_others_and_says_so(options):
    fit, joined = (fitted(each, Model(), **options) for each in (SAMPLE, SAMPLE.consecutive()))
    assert fit.parameters == joined.parameters
    assert ("missing_joined" in codes(fit), fit.smoothed.mean.size) == (True, 200)


def test_the_checks_pass_over_what_is_missing():
    values = typical(LEVERAGED)
    garbled = replace(SAMPLE, returns=np.where(SPANS > 0, RETURNS, 50.0))
    state = fitted(SAMPLE, LEVERAGED, fixed=values)._state
    ours, theirs = (diagnose_fit(state, each, {}, {}, 1) for each in (SAMPLE, garbled))
    assert (ours.tests, ours.moments) == (theirs.tests, theirs.moments)
    path = kalman_path(SAMPLE, Model(), points(values))
    assert path.log_variance_sd[67] > 1.2 * path.log_variance_sd[100]
