import math
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

from tests.estimation.cases import BASIC, codes, fit, held, log_likelihood, points, simulated, typical
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.inference.point import gmm
from volserve.estimation.model.laws.flexible import TABLE_MEANS, TABLE_SPREADS, shape_of
from volserve.estimation.model.specification import Model

FLEXIBLE = Model("flexible")
RETURNS = simulated(length=1000)
SHAPE, EXCESS = shape_of(TABLE_MEANS, TABLE_SPREADS)


def estimates(result):
    return {name: each.estimate for name, each in result.parameters.items()}


def test_the_fourteen_moments_are_the_simulated_ones():
    sizes = np.abs(simulated(length=1_000_010, sigma=0.25))
    terms = [
        sizes[10:] ** p * sizes[10 - lag : sizes.size - lag] ** q
        for p, q, lag in zip(gmm.P, gmm.Q, gmm.LAG, strict=True)
    ]
    batches = np.reshape(terms, (14, 500, -1)).mean(axis=2)
    expected = gmm.model_moments(points(typical(BASIC, sigma=0.25)))[0]
    assert np.abs((batches.mean(axis=1) - expected) / stats.sem(batches, axis=1)).max() < 4


@pytest.mark.parametrize("method", ["gmm", "log_garch"])
@pytest.mark.long
def test_long_series_give_the_truth_within_the_standard_errors(method):
    truth = typical(BASIC, sigma=0.25)
    results = [fit(simulated(length=20_000, seed=seed, sigma=0.25), method=method) for seed in range(12)]
    for name, value in truth.items():
        scores = np.array([(each.parameters[name].estimate - value) / each.parameters[name].sd for each in results])
        assert 0.4 < np.sqrt(np.mean(scores**2)) < 1.8, name
    if method == "gmm":
        assert stats.kstest([each.details.tests["j"].p_value for each in results], "uniform").pvalue > 1e-3


def test_the_j_test_rejects_shocks_of_another_law():
    result = fit(simulated(Model("ged"), 20_000, nu=6.0, sigma=0.25), method="gmm", options={"lags": 12})
    assert {"misfit", "errors_understated"} <= set(codes(result))
    assert result.details.figures["lags"].estimate == 12


def test_moments_that_cannot_be_weighted_fail_with_a_remedy():
    with pytest.raises(EstimationError, match="Use ml or mcmc"):
        fit(np.resize([1.0, -1.0], 100), method="gmm")


def test_sml_is_maximum_likelihood_within_its_simulation_error():
    found, exact = fit(RETURNS, method="sml"), fit(RETURNS, method="ml")
    for name, each in found.parameters.items():
        assert each.estimate == pytest.approx(exact.parameters[name].estimate, abs=4 * each.mcse + 0.005 * each.sd)
        assert each.sd == pytest.approx(exact.parameters[name].sd, rel=0.1)
    simulated_value = found.details.figures["simulated_log_likelihood"]
    assert simulated_value.estimate == pytest.approx(found.log_likelihood, abs=4 * simulated_value.mcse)


def test_sml_says_when_a_few_paths_carry_the_weight():
    result = fit(simulated(length=5000, sigma=1.0), method="sml", options={"paths": 64}, fixed={"mu": -0.5, "phi": 0.9})
    assert (result.converged, codes(result)[0]) == (False, "not_converged")


@cache
def sem(errors):
    return fit(RETURNS, Model(errors), method="sem")


def mixture_log_likelihood(values):
    """Of the log squared returns, by the grid filter."""
    values = values if "gap_2" in values else values | SHAPE | {"mu": values["mu"] + EXCESS}
    return log_likelihood(from_returns(RETURNS), FLEXIBLE, values) + np.log(np.abs(RETURNS - RETURNS.mean())).sum()


@pytest.mark.parametrize("errors", ["normal", "flexible"])
@pytest.mark.long
def test_sem_reaches_the_maximum_of_its_mixtures_likelihood(errors):
    result = sem(errors)
    # A parameter at its bound has no errors, and stays there.
    found, scales = estimates(result), np.array([each.sd or 0 for each in result.parameters.values()])

    def loss(moves):
        return -mixture_log_likelihood(dict(zip(found, list(found.values()) + moves * scales, strict=True)))

    best = optimize.minimize(
        loss, 0 * scales, method="L-BFGS-B", bounds=[(-1, 1)] * scales.size, options={"eps": 1e-3, "ftol": 1e-7}
    )
    assert result.converged
    assert np.all(
        np.abs(best.x) * scales <= 4 * np.array([each.mcse or 0 for each in result.parameters.values()]) + 0.1 * scales
    )
    own = result.details.figures["simulated_log_likelihood"]
    assert own.estimate == pytest.approx(mixture_log_likelihood(found), abs=4 * own.mcse)


@pytest.mark.parametrize("free", ["mu", "phi", "sigma"])
def test_sem_holds_fixed_parameters(free):
    fixed = held(BASIC, free)
    found = fit(RETURNS, method="sem", fixed=fixed).parameters[free]
    ends = found.estimate + np.array([-1, 1]) * found.sd
    best = optimize.minimize_scalar(lambda x: -mixture_log_likelihood(fixed | {free: x}), bounds=ends)
    assert found.estimate == pytest.approx(best.x, abs=4 * found.mcse + 0.03 * found.sd)


@pytest.mark.long
def test_sems_errors_are_near_maximum_likelihoods():
    for found, expected in zip(
        sem("normal").parameters.values(), fit(RETURNS, method="ml").parameters.values(), strict=True
    ):
        assert found.sd == pytest.approx(expected.sd, rel=0.35)


@pytest.mark.long
def test_the_likelihood_ratios_reject_a_normal_log_square_and_fat_tails():
    tests, figures = sem("normal").details.tests, sem("normal").details.figures
    assert tests["qml_against_flexible"].p_value < 1e-6 < 0.01 < tests["fixed_against_flexible"].p_value
    other = sem("flexible").details.figures["simulated_log_likelihood"]
    assert figures["log_likelihood_flexible"].estimate == pytest.approx(
        other.estimate, abs=4 * math.sqrt(2) * other.mcse
    )
    heavy = fit(simulated(Model("ged"), 600, nu=0.7), method="sem", options={"paths": 4})
    assert heavy.details.tests["fixed_against_flexible"].p_value < 0.01


@pytest.mark.long
def test_the_implied_moments_are_those_of_a_long_simulation():
    result = sem("flexible")
    x, tables = np.log(simulated(FLEXIBLE, 2_000_000, **estimates(result)) ** 2), result.details.tables
    moments = [x.mean(), x.var(), stats.skew(x), stats.kurtosis(x), *(np.corrcoef(x[k:], x[:-k])[0, 1] for k in (1, 2))]
    assert tables["moments"]["implied"] == pytest.approx(moments, rel=0.03)
    assert tables["moments"]["sample"][1] == pytest.approx(np.log((RETURNS - RETURNS.mean()) ** 2).var())
    assert np.sum([tables["density"][name] for name in ("fitted", "log_chi_square")], axis=1) / 4 == pytest.approx(
        1, abs=0.005
    )


@pytest.mark.parametrize("method", ["gmm", "log_garch"])
def test_estimates_that_a_crash_has_led_astray_are_warned_of(method):
    returns = simulated(length=1500, phi=0.97, sigma=0.2)
    assert "far_from_likelihood" not in codes(fit(returns, method=method))
    returns[700] = -30
    assert "far_from_likelihood" in codes(fit(returns, method=method))
