"""The diagnostics and cross-checks of the richer models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal, stats

from studies.papers.common import fit
from tests.estimation.cases import BASIC, points, simulated, typical
from tests.estimation.forecast.support import normal_outlook
from tests.estimation.regressions import TRUTH, regression, regression_sample
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.cross_checks import check_by_particles, kalman_path
from volserve.estimation.evaluation.diagnostics.densities import densities, prior_cuts, prior_share
from volserve.estimation.evaluation.diagnostics.moments import implied_moments
from volserve.estimation.evaluation.diagnostics.report import diagnose_fit
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.point.score_tests import spillover_test
from volserve.estimation.model.specification import Model

VALUES = TRUTH | {"mu": -0.5, "c_w": 0.3, "in_mean": 0.2, "rv_bias": 0.3, "rv_sd": 0.6, "ar1": 0.2, "ma1": -0.3}
VALUES |= {"phi_fast": 0.4, "sigma_fast": 0.4, "rho_fast": -0.6, "shift": 1.0, "stay_low": 0.95, "stay_high": 0.8}
VALUES |= {"volume_mean": 0.8, "volume_sd": 0.6, "volume_base": 0.3}
BOTH = {"regressors": ("x",), "volatility_regressors": ("w",)}
MODELS = {
    "arma": Model("t", True, ar=1, ma=1, **BOTH),
    "arma around the sample mean": Model(mean="sample", ar=1),
    "in_mean": Model("skew_ged", True, in_mean=True, **BOTH),
    "two_factor": Model("normal", True, volatility="two_factor", realized_variance=True, **BOTH),
    "switching": Model("normal", True, volatility="switching", volume="normal", volume_trend="none"),
    "poisson": Model(volume="poisson", volume_trend="none", realized_variance=True, volatility_regressors=("w",)),
}


def values_for(model):
    return {name: VALUES[name] for name in model.parameter_names}


@cache
def measured_sample():
    """With zero returns and missing measurements."""
    rng, size = np.random.default_rng(2), 150
    found = simulate(BASIC, typical(BASIC), size, rng)
    volume, realized = np.exp(found.log_variance + 0.3 * rng.standard_normal((2, size)) + 0.3)
    volume[::7], realized[::5] = np.nan, 0
    columns = Columns(
        dict(zip("xw", rng.standard_normal((2, size)), strict=True)), {"volume": volume, "realized_variance": realized}
    )
    return from_returns(np.round((found.returns + 0.2) / 0.3) * 0.3, tick=0.3, columns=columns)


@pytest.mark.parametrize("name", MODELS)
def test_the_particle_filter_gives_the_grids_likelihood_path_and_pit(name):
    model, sample = MODELS[name], measured_sample()
    result = fit(sample, model, fixed=values_for(model))
    found = check_by_particles(sample, model, points(values_for(model)), 3000, 1)
    assert (found.warnings, found.se < 0.15) == ([], True)
    assert found.log_likelihood == pytest.approx(result.log_likelihood, abs=4 * found.se + 0.02)
    # 24,000 particles place a mean within about a hundredth of its standard deviation.
    assert np.sqrt(np.mean((found.log_variance_mean - result.filtered.log_variance_mean) ** 2)) < 0.02
    assert found.volatility == pytest.approx(result.filtered.mean, rel=0.05)
    assert diagnose_fit(result._state, sample, {}, {}, 1).pit == pytest.approx(found.pit, abs=0.006)


@pytest.mark.parametrize("volatility", ["two_factor", "switching"])
def test_implied_moments_match_a_long_simulation(volatility):
    model, rng, lags = Model("normal", True, volatility=volatility), np.random.default_rng(1), np.array([1, 3])
    v, size = values_for(model) | {"phi": 0.7, "sigma": 0.25}, 2_000_000
    rho, rho_fast = v["rho"], v.get("rho_fast", 0)
    slow, fast, rest = rng.standard_normal((3, size))
    z = rho * slow + rho_fast * fast + np.sqrt(1 - rho**2 - rho_fast**2) * rest
    h = signal.lfilter([0, v["sigma"]], [1, -v["phi"]], slow)
    if volatility == "two_factor":
        h += signal.lfilter([0, v["sigma_fast"]], [1, -v["phi_fast"]], fast)
    else:
        spells = rng.geometric(np.tile([1 - v["stay_low"], 1 - v["stay_high"]], size // 20))
        h += v["shift"] * np.repeat(np.arange(spells.size) % 2, spells)[:size]
    squares = (np.exp(h) * z**2).reshape(40, -1)
    sample = [(squares**2).mean(axis=1) / squares.mean(axis=1) ** 2]
    sample += [[np.corrcoef(row[lag:], row[:-lag])[0, 1] for row in squares] for lag in lags]
    kurtosis, autocorrelations = implied_moments(replace(normal_outlook(BASIC, v), model=model), lags)
    for expected, batches in zip([kurtosis[0], *autocorrelations[0]], sample, strict=True):
        assert np.mean(batches) == pytest.approx(expected, abs=4 * stats.sem(batches))


def test_a_true_regression_passes_and_has_the_moments_of_its_shocks():
    sample, model = regression_sample(2000), regression()
    result = fit(sample, model, fixed={name: TRUTH[name] for name in model.parameter_names})
    found = diagnose_fit(result._state, sample, {}, {}, 1)
    assert found.warnings == []
    shocks = simulated(length=2000)
    assert found.moments.sample_kurtosis == pytest.approx(np.mean(shocks**4) / np.mean(shocks**2) ** 2)


def test_with_the_variance_in_the_mean_no_moments_are_implied():
    model, sample = MODELS["in_mean"], measured_sample()
    found = diagnose_fit(fit(sample, model, fixed=values_for(model))._state, sample, {}, {}, 1).moments
    assert found.model_kurtosis.estimate is found.model_autocorrelations[0] is None


def test_draws_from_a_prior_cut_to_stationarity_have_its_density_and_are_all_its_doing():
    model, wide = Model(ar=2), {"family": "normal", "mean": 0.3, "sd": 1.0}
    plan = make_plan(regression_sample(100), model, priors={"ar1": wide, "ar2": wide})
    ar1, ar2 = np.random.default_rng(1).normal(0.3, 1, (2, 400_000))
    kept = (ar2 > -1) & (ar2 < 1 - np.abs(ar1))
    for name, draws in {"ar1": ar1[kept], "ar2": ar2[kept]}.items():
        described = model.parameter(name, "draws"), plan.priors[name], draws, prior_cuts(plan)[name]
        found = densities(*described)
        assert found.prior == pytest.approx(found.posterior, abs=0.08 * max(found.prior))
        assert prior_share(*described) > 0.95
        assert prior_share(*described[:2], draws.mean() + (draws - draws.mean()) / 2, described[3]) < 0.3


def test_checks_on_log_squared_returns_refuse_a_richer_model():
    model, sample = MODELS["poisson"], measured_sample()
    point = points(values_for(model))
    with pytest.raises(InputError, match=r"Kalman smoother covers only .* has volatility_regressors, volume"):
        kalman_path(sample, model, point)
    with pytest.raises(InputError, match="spillover covers only"):
        spillover_test(observe(sample, model), model, point, (), sample.returns)
