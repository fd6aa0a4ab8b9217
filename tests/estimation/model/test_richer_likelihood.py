from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.estimation.model.richer_cases import MODELS, TOGETHER, as_point, simulated, values_of, weekend
from tests.estimation.model.richer_oracle import exact
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, GridModel
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.filters.observations import observe
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

EVERY_MODEL = MODELS | TOGETHER


def log_likelihood(sample, model, values, accuracy=EXACT):
    return GridModel(model, observe(sample, model)).log_likelihood(as_point(values), accuracy, Executor())[0]


@pytest.mark.long("skew_ged")
@pytest.mark.long("t-True", "two_factor")
@pytest.mark.parametrize("name", EVERY_MODEL)
@pytest.mark.parametrize(("errors", "leverage"), [("normal", False), ("normal", True), ("t", True), ("skew_ged", True)])
def test_likelihood_matches_dense_quadrature(errors, leverage, name):
    model = replace(EVERY_MODEL[name], errors=errors, leverage=leverage)
    sample, values = simulated(model, 60, seed=3, zeros=True, gaps=True), values_of(model)
    expected = exact(sample, model, values, weekend(sample)).log_likelihood
    assert log_likelihood(sample, model, values) == pytest.approx(expected, abs=0.002)
    assert log_likelihood(sample, model, values, FAST) == pytest.approx(expected, abs=0.01)


@pytest.mark.long("True-all_two_factor")
@pytest.mark.parametrize("name", ["in_mean", "calendar", "two_factor", "switching", *TOGETHER])
@pytest.mark.parametrize("leverage", [False, True])
def test_paths_match_the_dense_smoother(leverage, name):
    model = replace(EVERY_MODEL[name], leverage=leverage)
    sample, values = simulated(model, 60, seed=4, zeros=True, gaps=True), values_of(model)
    dense = exact(sample, model, values, weekend(sample), smooth=True)
    found = volatility_paths(GridModel(model, observe(sample, model)), as_point(values), Executor())
    for path, laws in zip(found, (dense.filtered, dense.smoothed), strict=True):
        tolerance = 0.01 if "two_factor" in name and path is found[1] else 0.001
        mean = laws @ dense.log_variance
        assert path.log_variance_mean == pytest.approx(mean + dense.log_variance_offsets, abs=tolerance)
        assert path.log_variance_sd == pytest.approx(np.sqrt(laws @ dense.log_variance**2 - mean**2), abs=tolerance)
        volatility = laws @ np.exp(dense.log_variance / 2) * np.exp(dense.log_variance_offsets / 2)
        assert path.mean == pytest.approx(volatility, rel=tolerance)
        if "switching" in name:
            assert path.high_regime == pytest.approx(laws @ dense.second, abs=1e-4)


VANISHING = dict.fromkeys(
    ("intercept", "b_x", "b_weekend", "c_w", "c_weekend", "in_mean", "ar1", "ar2", "ma1", "sigma_fast", "shift"), 0.0
)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if not model.measurements])
@pytest.mark.parametrize(("errors", "leverage"), [("normal", False), ("t", True), ("skew_ged", True)])
def test_vanishing_parameters_give_the_basic_model(errors, leverage, name):
    model = replace(MODELS[name], errors=errors, leverage=leverage)
    basic = Model(errors, leverage, "sample" if model.mean == "sample" else "zero")
    sample = simulated(model, 400, seed=5, zeros=True)
    expected = log_likelihood(sample, basic, values_of(basic))
    assert log_likelihood(sample, model, values_of(model, **VANISHING)) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("errors", ["normal", "t", "ged"])
def test_the_variance_in_the_mean_finds_no_spike_among_the_far_states_of_a_near_unit_root(errors):
    model, basic, far = Model(errors, in_mean=True), Model(errors, mean="zero"), {"phi": 0.999999, "df": 3.0}
    sample, expected = simulated(model, 100, seed=5), values_of(basic, **far)
    found = log_likelihood(sample, model, values_of(model, **VANISHING, **far), FAST)
    assert found == pytest.approx(log_likelihood(sample, basic, expected), abs=0.01)


def test_an_uninformative_realized_variance_leaves_the_basic_likelihood():
    model, sd = MODELS["realized"], 1e5
    sample = simulated(model, 400, seed=6)
    own = stats.norm.logpdf(np.log(sample.columns.inputs["realized_variance"]), 0, sd).sum()
    expected = log_likelihood(sample, Model(), values_of(Model())) + own
    assert log_likelihood(sample, model, values_of(model, rv_sd=sd)) == pytest.approx(expected, abs=1e-3)


def test_a_volume_unrelated_to_news_leaves_the_basic_likelihood():
    model, values = MODELS["poisson"], {"volume_mean": 1e-12, "volume_base": 30.0, "volume_sd": 30**0.5}
    sample = simulated(model, 400, seed=7, **values)
    own = stats.poisson.logpmf(np.round(sample.columns.inputs["volume"]), 30).sum()
    expected = log_likelihood(sample, Model(), values_of(Model())) + own
    assert log_likelihood(sample, model, values_of(model, **values)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["regression", "in_mean", "two_factor", "switching", "realized"])
def test_a_crash_is_followed(name):
    model = replace(MODELS[name], leverage=name != "two_factor")
    calm, values = simulated(model, 50, seed=8), values_of(model)
    sample = from_returns(np.where(np.arange(50) == 30, -25.0, calm.returns), unit="percent", columns=calm.columns)
    expected = exact(sample, model, values, width=9).log_likelihood
    assert log_likelihood(sample, model, values) == pytest.approx(expected, abs=0.01)
    assert log_likelihood(sample, model, values, FAST) == pytest.approx(expected, abs=0.05)


def test_parameters_outside_the_conditions_have_no_likelihood():
    model = MODELS["arma"]
    assert log_likelihood(simulated(model, 60, seed=9), model, values_of(model, ar1=0.9, ar2=0.2)) == -np.inf
