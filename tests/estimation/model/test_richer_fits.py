from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

from tests.estimation.cases import codes, grid_of
from tests.estimation.model.richer_cases import MODELS, simulated, values_of
from volserve.estimation.data.reading import from_returns
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.running import run_backtest
from volserve.estimation.filters.grid.likelihood import FAST
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

LAYERED = ["two_factor", "switching"]
# A second factor or regime that one factor cannot imitate.
CLEAR = {"phi": 0.98, "sigma": 0.15, "phi_fast": 0.2, "sigma_fast": 0.8, "shift": 2.5}


def fit(sample, model, **options):
    return run_fit(sample, make_plan(sample, model, **{"seed": 1} | options))


def log_normal_density(mean, sd):
    return stats.lognorm(sd, scale=np.exp(mean)).logpdf


def beta_density(a, b):
    return stats.beta(a, b, loc=-1, scale=2).logpdf


def normal(mean, sd):
    return {"family": "normal", "mean": mean, "sd": sd}


# Two free parameters, each with its range, its log prior density and, if that is not the default, its prior.
SLICES = {
    "volume": {
        "mu": (-2.6, 1.8, stats.norm(0, 1).logpdf, normal(0, 1)),
        "volume_mean": (0.1, 9, log_normal_density(0, 1.5), normal(0, 1.5)),
    },
    "poisson": {
        "volume_mean": (0.3, 3.5, log_normal_density(0, 0.5), normal(0, 0.5)),
        "volume_sd": (0.1, 0.35, log_normal_density(-1, 2), normal(-1, 2)),
    },
    "arma": {"ar1": (-1.2, 1.2, stats.norm(0, 0.5).logpdf, None), "ma1": (-1, 1, stats.norm(0, 0.5).logpdf, None)},
    "two_factor": {"phi": (0.2, 1, beta_density(20, 1.5), None), "phi_fast": (-1, 1, beta_density(2, 2), None)},
    "switching": {
        "shift": (0, 4, stats.gamma(4, scale=1 / 4).logpdf, None),
        "stay_high": (0.88, 1, stats.beta(100, 1.5).logpdf, None),
    },
}


@pytest.mark.parametrize("name", SLICES)
def test_the_posterior_and_the_marginal_likelihood_match_quadrature(name):
    model, free, count = MODELS[name], SLICES[name], 48
    sample = simulated(model, 100, seed=1)
    fixed = {each: value for each, value in values_of(model).items() if each not in free}
    found = fit(sample, model, fixed=fixed, priors={each: own[3] for each, own in free.items() if own[3]})

    # Cells of equal width, or of equal ratio for a volume's parameters.
    edges = [(np.geomspace if "volume" in each else np.linspace)(*own[:2], count + 1) for each, own in free.items()]
    nodes = dict(zip(free, (v.ravel() for v in np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges))), strict=True))
    points = {each: np.full(count**2, value) for each, value in fixed.items()} | nodes
    log_prior = np.log(np.prod(np.meshgrid(*map(np.diff, edges)), axis=0)).ravel()
    log_prior += sum(own[2](nodes[each]) for each, own in free.items())
    log_prior -= special.logsumexp(log_prior[model.admits(points)]) if model.has_conditions else 0
    log_terms = np.nan_to_num(grid_of(sample, model).log_likelihood(points, FAST, Executor()), nan=-np.inf) + log_prior
    weights, evidence = special.softmax(log_terms), found.log_marginal_likelihood
    assert evidence.value == pytest.approx(special.logsumexp(log_terms), abs=4 * evidence.se + 0.01)
    for each, values in nodes.items():
        estimate = found.parameters[each]
        assert estimate.estimate == pytest.approx(weights @ values, abs=4 * estimate.mcse + 0.01 * estimate.sd)
        assert estimate.sd == pytest.approx(np.sqrt(weights @ values**2 - (weights @ values) ** 2), rel=0.08)


@pytest.mark.long("switching")
@pytest.mark.long("arma")
@pytest.mark.long("two_factor")
@pytest.mark.parametrize("name", ["arma", *LAYERED])
def test_interpolation_and_its_russian_roulette_agree_with_filtering_every_proposal(name):
    model = MODELS[name]
    sample = simulated(model, 500, seed=2)
    default, direct = fit(sample, model), fit(sample, model, sampler="marginal_direct", seed=2)
    assert default.converged
    for each, ours in default.parameters.items():
        theirs = direct.parameters[each]
        assert ours.estimate == pytest.approx(theirs.estimate, abs=4 * np.hypot(ours.mcse, theirs.mcse))
    ours, theirs = default.log_marginal_likelihood, direct.log_marginal_likelihood
    assert ours.value == pytest.approx(theirs.value, abs=4 * np.hypot(ours.se, theirs.se))


@pytest.mark.long("two_factor")
@pytest.mark.parametrize("name", MODELS)
def test_maximum_likelihood_recovers_the_truth_without_warnings(name):
    model = MODELS[name]
    found = fit(simulated(model, 2000, seed=5, **CLEAR), model, method="ml")
    assert (found.converged, codes(found)) == (True, [])
    for each, truth in values_of(model, **CLEAR).items():
        assert found.parameters[each].estimate == pytest.approx(truth, abs=3.5 * found.parameters[each].sd)


@pytest.mark.long("mcmc")
@pytest.mark.parametrize("volatility", LAYERED)
@pytest.mark.parametrize("method", ["ml", "mcmc"])
def test_a_factor_or_regime_that_is_not_there_is_not_identified(method, volatility):
    found = fit(simulated(Model(), 400, seed=4), Model(volatility=volatility), method=method)
    assert any(each.code == "not_identified" and "a second" in each.message for each in found.warnings)


@pytest.mark.parametrize("name", LAYERED)
def test_a_clear_factor_or_regime_is_identified(name):
    model = MODELS[name]
    fixed = {each: value for each, value in values_of(model, **CLEAR).items() if each in ("mu", "phi_fast")}
    assert codes(fit(simulated(model, 800, seed=4, **CLEAR), model, fixed=fixed)) == []


@pytest.mark.parametrize("name", ["volume", "realized"])
def test_a_measurement_of_something_else_is_a_misfit(name):
    model = MODELS[name]
    sample = replace(simulated(model, 400, seed=1), columns=simulated(model, 400, seed=2).columns)
    assert "misfit" in codes(fit(sample, model, method="ml"))


def test_the_default_priors_do_not_depend_on_any_unit():
    model = Model(in_mean=True, regressors=("x",), volatility_regressors=("w",), realized_variance=True)
    model = replace(model, volume="normal", volume_trend="none")
    sample, fixed = simulated(model, 200, seed=5), {"phi": 0.95, "sigma": 0.22, "rv_sd": 0.45}
    own = sample.columns
    regressors = {"x": own.regressors["x"] * 50, "w": own.regressors["w"] / 20}
    columns = replace(
        own,
        regressors=regressors,
        inputs={"volume": own.inputs["volume"] * 1e6, "realized_variance": own.inputs["realized_variance"] * 7},
    )
    percent = fit(sample, model, fixed=fixed)
    decimal = fit(from_returns(sample.returns / 100, unit="decimal", columns=columns), model, fixed=fixed)
    factors = {"intercept": 0.01, "b_x": 0.01 / 50, "in_mean": 100, "c_w": 20, "volume_mean": 1e6, "volume_sd": 1e6}
    shifts = {"mu": np.log(1e-4), "rv_bias": np.log(7e4)}
    for each in percent.draws:
        ours, theirs = percent.parameters[each], decimal.parameters[each]
        converted = (theirs.estimate - shifts.get(each, 0)) / factors.get(each, 1)
        assert converted == pytest.approx(ours.estimate, abs=4 * np.sqrt(2) * ours.mcse)
    ours, theirs = percent.log_marginal_likelihood, decimal.log_marginal_likelihood
    jacobian = 200 * np.log(100) - np.count_nonzero(own.inputs["volume"]) * np.log(1e6)
    assert theirs.value - jacobian == pytest.approx(ours.value, abs=4 * np.hypot(ours.se, theirs.se))


@pytest.mark.parametrize("name", ["volume", "poisson"])
def test_a_mu_far_from_the_data_changes_the_volumes_likelihood_only_through_the_first_state(name):
    """With phi at 1 and volume's parameters moved along, only the stationary density of h_1 knows of mu."""
    model, phi, sigma, far = MODELS[name], 0.999999, 0.2, 60.0
    sample = simulated(model, 100, seed=6)
    near = values_of(model, phi=phi, sigma=sigma, mu=0.0)
    mean = near["volume_mean"] * np.exp(far)
    growth = (mean + near.get("volume_base", 0)) / (near["volume_mean"] + near.get("volume_base", 0))
    moved = near | {"mu": far, "volume_mean": mean, "volume_sd": near["volume_sd"] * np.sqrt(growth)}
    points = {each: np.array([near[each], moved[each]]) for each in near}
    at_near, at_far = grid_of(sample, model).log_likelihood(points, FAST, Executor())
    assert at_far - at_near == pytest.approx(-(far**2) * (1 - phi**2) / sigma**2 / 2, abs=0.02)


def test_a_backtest_reads_no_measurement_of_its_own_day_or_a_later_one():
    model = Model(regressors=("x",), volume="normal", realized_variance=True)
    sample, design, day = simulated(model, 160, seed=7), BacktestDesign(100, 40, None, (0.99,)), 120
    fixed = {each: value for each, value in values_of(model).items() if each not in ("mu", "b_x")}
    own, later = sample.columns, np.where(np.arange(160) >= day, 3.0, 1.0)
    changed = replace(own, inputs={name: values * later for name, values in own.inputs.items()})
    planner = partial(make_plan, model=model, method="ml", seed=1, fixed=fixed)
    one, other = (run_backtest(each, design, planner).forecasts for each in (sample, replace(sample, columns=changed)))
    assert one.var[: day - 99].tolist() == other.var[: day - 99].tolist()
    assert other.var[day - 99, 0] > 1.2 * one.var[day - 99, 0]
