"""The samplers that draw the path, against the one that integrates it out."""

import math
import tracemalloc
from functools import cache

import numpy as np
import pytest

from tests.estimation.cases import BASIC, codes, fit, held, label, numbers, simulated
from tests.estimation.cases import log_likelihood as grid_log_likelihood
from volserve.estimation.data.reading import from_returns
from volserve.estimation.model.specification import Model

SAMPLERS = ("single_move", "multi_move", "mixture")
# Rough volatility mixes quickly.
ROUGH = {"sigma": {"family": "gamma", "shape": 4, "rate": 16}, "phi": {"family": "normal", "mean": 0.8, "sd": 0.2}}
CASES = [
    ("single_move", BASIC, 40_000, {"update": "accept_reject"}),
    ("single_move", Model("skew_ged"), 20_000, {}),
    ("multi_move", BASIC, 30_000, {"block_length": 20}),
    ("mixture", BASIC, 8000, {"components": 7}),
    ("mixture", Model("t", leverage=True), 20_000, {}),
]


@cache
def pair(index):
    sampler, model, draws, options = CASES[index]
    returns = (simulated(model, 150, sigma=0.5) * 5).round() / 5
    return fit(returns, model, sampler=sampler, draws=draws, options=options, priors=ROUGH), fit(
        returns, model, priors=ROUGH
    )


every_case = pytest.mark.parametrize("index", range(len(CASES)), ids=[f"{case[0]}-{label(case[1])}" for case in CASES])


@every_case
@pytest.mark.long("single_move")
def test_the_posterior_is_the_default_samplers(index):
    ours, theirs = pair(index)
    assert ours.zero_returns > 5
    for name, found in ours.parameters.items():
        expected = theirs.parameters[name]
        assert found.estimate == pytest.approx(expected.estimate, abs=4 * math.hypot(found.mcse, expected.mcse)), name
        assert found.sd == pytest.approx(expected.sd, rel=0.15), name


@pytest.mark.long("single_move")
@every_case
def test_the_drawn_paths_give_the_grids_smoothed_band(index):
    ours, theirs = (each.smoothed for each in pair(index))
    for name in ("mean", "lower", "median", "upper", "log_variance_sd"):
        # 4,000 paths place a 2.5% quantile within about 2%.
        assert np.log(getattr(ours, name) / getattr(theirs, name)).std() < 0.03, name
    assert not np.array_equal(ours.mean, theirs.mean)


@every_case
@pytest.mark.parametrize("estimator", ["chib", "gelfand_dey"])
def test_both_marginal_likelihoods_are_the_grids_within_their_errors(index, estimator):
    ours, theirs = pair(index)
    found, expected = ours.details.figures[estimator], theirs.log_marginal_likelihood
    assert found.estimate == pytest.approx(expected.value, abs=4 * math.hypot(found.mcse, expected.se))
    assert found.mcse < 0.2
    assert ours.log_marginal_likelihood.value == ours.details.figures["gelfand_dey"].estimate


def test_a_flexible_shape_has_the_posterior_and_the_evidence_of_quadrature():
    model, spreads = Model("flexible"), np.linspace(0.5, 2.2, 69)
    returns, fixed = simulated(model, 200), held(model, "spread_1")
    prior = {"spread_1": {"family": "uniform", "lower": 0.5, "upper": 2.2}}
    result = fit(returns, model, sampler="mixture", draws=4000, fixed=fixed, priors=prior)
    logs = np.array([grid_log_likelihood(from_returns(returns), model, fixed | {"spread_1": each}) for each in spreads])
    weights, found = np.exp(logs - logs.max()), result.parameters["spread_1"]
    assert found.estimate == pytest.approx(np.average(spreads, weights=weights), abs=4 * found.mcse)
    for name in ("chib", "gelfand_dey"):
        evidence = result.details.figures[name]
        assert evidence.estimate == pytest.approx(logs.max() + np.log(weights[1:].mean()), abs=4 * evidence.mcse)
    assert result.details.tables.keys() == {"density", "moments"}


def test_seven_components_spread_the_weights_more_than_ten():
    ten, seven = (
        fit(simulated(), sampler="mixture", draws=1000, options={"components": n}).details.figures for n in (10, 7)
    )
    assert ten["log_weight_sd"].estimate < 0.1 < seven["log_weight_sd"].estimate
    assert ten["acceptance_rate"].estimate > 0.95 > seven["acceptance_rate"].estimate


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_slow_mixing_is_reported_with_advice(sampler):
    result = fit(simulated(length=300), sampler=sampler, draws=400)
    assert (result.converged, codes(result)[0]) == (False, "not_converged")
    assert "Raise `draws` to about" in result.warnings[0].message
    assert "`marginal`" in result.warnings[0].message


def test_chains_too_short_for_a_marginal_likelihood_give_none():
    result = fit(simulated(length=300), sampler="single_move", draws=20, chains=1)
    assert result.log_marginal_likelihood is None
    assert np.isfinite(numbers(result)).all()


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.long
def test_a_longer_run_keeps_no_more_paths(sampler):
    def peak(draws):
        tracemalloc.start()
        fit(returns, sampler=sampler, draws=draws, chains=1, fixed={"phi": 0.9, "sigma": 0.35})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    returns = simulated(length=500)
    # 12,000 more paths would take 48 MB.
    assert peak(16_000) < peak(4000) + 2e6


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("free", ["mu", "phi", "sigma"])
def test_one_free_parameter_has_the_default_samplers_posterior(sampler, free):
    returns, options = simulated(length=60), {"fixed": held(BASIC, free), "draws": 4000, "chains": 2}
    found, expected = (fit(returns, sampler=each, **options).parameters[free] for each in (sampler, "marginal"))
    assert found.estimate == pytest.approx(expected.estimate, abs=4 * math.hypot(found.mcse, expected.mcse))
