import numpy as np
import pytest
from scipy import integrate, signal, stats

from tests.estimation.cases import BASIC, ERRORS, MODELS, codes, fit, label, points, simulated, typical
from tests.estimation.forecast.support import normal_outlook
from tests.estimation.oracle import exact, law_of
from volserve.estimation.data.reading import from_returns
from volserve.estimation.evaluation.diagnostics.chains import chain_report, geweke
from volserve.estimation.evaluation.diagnostics.densities import densities, prior_share
from volserve.estimation.evaluation.diagnostics.moments import compare_moments, implied_moments
from volserve.estimation.evaluation.diagnostics.report import diagnose_fit
from volserve.estimation.evaluation.diagnostics.residuals import pit_residuals
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.parameters import PHI, SIGMA
from volserve.estimation.model.priors import Normal
from volserve.estimation.model.specification import Model


def autoregression(coefficient, shape, seed=1):
    return signal.lfilter([1], [1, -coefficient], np.random.default_rng(seed).standard_normal(shape))


def report(returns, model=BASIC, **options):
    sample = from_returns(returns)
    plan = make_plan(sample, model, seed=1, **options)
    result = run_fit(sample, plan)
    return diagnose_fit(result._state, sample, result.draws, plan.priors, 1)


def test_chain_figures_are_those_of_a_known_autoregression():
    found = chain_report(autoregression(0.8, (4, 20_000)))
    error = 1 / (1 - 0.8) / np.sqrt(80_000)
    assert [found.mcse_batch_means, found.mcse_parzen] == pytest.approx([error, error], rel=0.12)
    assert found.inefficiency == pytest.approx(9, rel=0.15)
    assert found.autocorrelations[:5] == pytest.approx(0.8 ** np.arange(1, 6), abs=0.03)


def test_geweke_is_standard_normal_without_a_trend_and_large_with_one():
    scores = [geweke(autoregression(0.5, (2, 1000), seed)) for seed in range(300)]
    assert np.std(scores) == pytest.approx(1, abs=4 / np.sqrt(600))
    assert geweke(autoregression(0.5, (2, 1000)) + np.linspace(2, 0, 1000)) > 5


def test_chains_that_never_moved_give_no_false_comfort():
    found = chain_report(np.ones((2, 200)))
    assert (found.r_hat, found.geweke, found.ess_mean, found.autocorrelations[0]) == (None, None, 1, 1)


def test_draws_from_the_prior_have_its_density_and_are_all_its_doing():
    draws = np.sqrt(stats.invgamma(2.5, scale=0.025).rvs(50_000, random_state=1))
    found = densities(SIGMA, SIGMA.default_prior, draws)
    x = np.array(found.x)
    expected = 2 * x * stats.invgamma(2.5, scale=0.025).pdf(x**2)
    assert found.prior == pytest.approx(expected, abs=0.01 * expected.max())
    assert integrate.trapezoid(np.abs(found.posterior - expected), x) < 0.06
    cut = stats.truncnorm(-19, 1, 0.9, 0.1).rvs(50_000, random_state=1)
    assert min(prior_share(SIGMA, SIGMA.default_prior, draws), prior_share(PHI, Normal(0.9, 0.1), cut)) > 0.97


@pytest.mark.parametrize("errors", ERRORS)
def test_each_laws_kurtosis_matches_quadrature(errors):
    values = typical(Model(errors), df=12)
    z = np.linspace(-80, 80, 160_001)
    expected = integrate.simpson(z**4 * law_of(errors, values).pdf(z), x=z)
    assert Model(errors).law.kurtosis(points(values)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", [BASIC, Model("t", True), Model("skew_ged", True)], ids=label)
def test_implied_moments_match_a_long_simulation(model):
    changes, lags = {"phi": 0.7, "sigma": 0.4, "rho": -0.9, "df": 20}, np.array([1, 3])
    kurtosis, autocorrelations = implied_moments(normal_outlook(model, typical(model, **changes)), lags)
    squares = simulated(model, 2_000_000, **changes).reshape(40, -1) ** 2
    sample = [(squares**2).mean(axis=1) / squares.mean(axis=1) ** 2]
    sample += [[np.corrcoef(row[lag:], row[:-lag])[0, 1] for row in squares] for lag in lags]
    for expected, batches in zip([kurtosis[0], *autocorrelations[0]], sample, strict=True):
        assert np.mean(batches) == pytest.approx(expected, abs=4 * stats.sem(batches))


def test_an_infinite_kurtosis_is_not_a_number():
    found = compare_moments(normal_outlook(Model("t"), typical(Model("t"), df=3.5)), simulated())
    assert found.model_kurtosis.estimate is found.model_autocorrelations[0] is None


def test_the_pit_matches_the_dense_filter():
    model, nodes = Model("skew_ged"), np.arange(-7, 6, 0.1)
    returns, values = simulated(model), typical(model)
    sample = from_returns(returns)
    moves = stats.norm.pdf(nodes, -0.5 + 0.9 * (nodes[:, None] + 0.5), 0.35) * 0.1
    predicted = exact(sample, model, values, nodes).filtered[:-1] @ moves
    cdf = law_of("skew_ged", values).cdf((returns - returns.mean())[1:, None] / np.exp(nodes / 2))
    found = pit_residuals(fit(returns, model, fixed=values)._state, sample, 1)
    assert found[1:] == pytest.approx((predicted * cdf).sum(axis=1), abs=1e-4)


@pytest.mark.parametrize("model", MODELS[::3], ids=label)
def test_the_true_model_passes_with_zero_returns_too(model):
    returns = simulated(model, 3000)
    returns[np.abs(returns) < 0.1] = 0
    sample = from_returns(returns, tick=0.2)
    state = run_fit(sample, make_plan(sample, model, fixed=typical(model)))._state
    assert diagnose_fit(state, sample, {}, {}, 1).warnings == []


@pytest.mark.parametrize(
    ("returns", "fixed", "failing"),
    [
        (simulated(Model("t"), 2000, df=3), typical(BASIC), "normality"),
        (simulated(length=2000), typical(BASIC, phi=0, sigma=0.8), "arch"),
        (signal.lfilter([1, 0.3], [1], simulated(length=2000)), typical(BASIC), "serial_correlation"),
    ],
)
def test_a_misfit_is_found_and_put_in_words(returns, fixed, failing):
    found = report(returns, fixed=fixed)
    assert found.tests[failing].p_value < 1e-4
    assert set(codes(found)) == {"misfit"}


def test_a_prior_that_dominates_is_named():
    found = report(simulated(length=1500), priors={"phi": Normal(0.8, 0.005).as_dict()})
    [warning] = [each for each in found.warnings if each.code == "prior_dominates"]
    assert "about phi than" in warning.message
    assert found.correlations["mu"]["mu"] == pytest.approx(1)
