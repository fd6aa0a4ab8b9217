import numpy as np
import pytest
from scipy import signal, stats

from studies.papers.common import estimate, fit
from tests.estimation.cases import BASIC, codes, simulated
from tests.estimation.regressions import TRUTH, regression, regression_sample
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.errors import EstimationError
from volserve.estimation.inference.point import log_garch
from volserve.estimation.model.specification import Model

PROCESS = {"phi": 0.95, "sigma": 0.26}


def found_by(sample, model, **options):
    return estimate(sample, model, 1, method="log_garch", **options)


def test_with_the_coefficients_known_it_is_the_basic_fit_of_the_shocks():
    known = {name: TRUTH[name] for name in ("intercept", "b_x", "ar1", "ma1", "c_w")}
    ours = found_by(regression_sample(1000, **PROCESS), regression(), fixed=known).parameters
    theirs = found_by(from_returns(simulated(length=1000, **PROCESS)), Model(mean="zero")).parameters
    for name, shift in {"mu": -3 * TRUTH["c_w"], "phi": 0, "sigma": 0}.items():
        assert ours[name].estimate == pytest.approx(theirs[name].estimate + shift, abs=0.02 * theirs[name].sd)
        assert ours[name].sd == pytest.approx(theirs[name].sd, rel=0.02)


def test_the_mean_is_the_weighted_least_squares_under_asais_recursion():
    sample = regression_sample(3000, **PROCESS)
    result, (x, w) = found_by(sample, regression()), sample.columns.regressors.values()
    v = {name: each.estimate for name, each in (result.parameters | result.details.figures).items()}
    y, one, x = signal.lfilter([1, -v["ar1"]], [1, v["ma1"]], [sample.returns, np.ones(x.size), x])
    shocks = y - v["intercept"] * one - v["b_x"] * x
    logs = [np.log(shocks.var())]
    for t in range(1, y.size):
        impulse = v["c_w"] * (w[t] - v["phi"] * w[t - 1])
        logs.append(v["alpha_0"] + impulse + v["alpha_1"] * np.log(shocks[t - 1] ** 2) + v["beta_1"] * logs[-1])
    weights = np.exp(-np.array(logs) / 2)
    best = np.linalg.lstsq(np.column_stack([one, x]) * weights[:, None], y * weights)[0]
    for name, expected in zip(("intercept", "b_x"), best, strict=True):
        # This recursion reads the spikes, which the method's averages out.
        assert v[name] == pytest.approx(expected, abs=0.3 * result.parameters[name].sd)
    assert np.mean((shocks * weights) ** 2) == pytest.approx(1, abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize(("law", "tick", "count"), [("normal", 0.2, 20), ("normal", None, 150), ("t", 0.2, 40)])
def test_the_standard_errors_are_those_of_repeated_samples(law, tick, count):
    samples = [regression_sample(1500, seed=seed, tick=tick, **PROCESS) for seed in range(count)]
    found = [found_by(each, regression(), options={"quasi_likelihood": law}) for each in samples]
    assert all(each.converged for each in found)
    for name in ("intercept", "b_x", "ar1", "ma1", "c_w"):
        scores = [(each.parameters[name].estimate - TRUTH[name]) / each.parameters[name].sd for each in found]
        assert np.mean(scores) == pytest.approx(0, abs=4 * stats.sem(scores)), name
        assert np.std(scores) == pytest.approx(1, abs=4 / np.sqrt(2 * count)), name


def test_the_units_of_returns_and_regressors_do_not_matter():
    sample = regression_sample(800, tick=0.2, **PROCESS)
    columns = Columns({name: 1000 * values for name, values in sample.columns.regressors.items()})
    one = found_by(sample, regression()).parameters
    other = found_by(from_returns(sample.returns / 100, tick=0.002, columns=columns), regression()).parameters
    for name, unit in {"phi": 1, "intercept": 1e2, "b_x": 1e5, "ma1": 1, "c_w": 1e3}.items():
        assert unit * other[name].estimate == pytest.approx(one[name].estimate, abs=0.01 * one[name].sd)
        assert unit * other[name].sd == pytest.approx(one[name].sd, rel=0.01)


def test_a_calendar_effect_is_found_in_a_whole_fit():
    days = np.busday_offset("2001-01-01", np.arange(2000))
    mondays = np.is_busday(days, weekmask="Mon")
    returns = simulated(BASIC, days.size, **PROCESS) * np.exp(0.4 * mondays) - 0.3 * mondays
    sample = from_returns(returns, columns=Columns(days=days.astype(np.int64)))
    result = fit(sample, Model(calendar=("weekend",)), method="log_garch")
    assert (result.converged, codes(result)) == (True, [])
    for name, truth in {"b_weekend": -0.3, "c_weekend": 0.8}.items():
        assert result.parameters[name].estimate == pytest.approx(truth, abs=3 * result.parameters[name].sd)


def test_rounds_that_do_not_settle_are_reported(monkeypatch):
    monkeypatch.setattr(log_garch, "MOST_ROUNDS", 1)
    result = found_by(regression_sample(500), regression())
    assert (result.converged, codes(result)[0]) == (False, "not_converged")


def test_a_coefficient_that_rests_on_few_days_has_no_error():
    columns = Columns({"rare": (np.arange(600) % 200 == 7) * 1.0, "common": (np.arange(600) % 10 == 0) * 1.0})
    model = Model(regressors=("rare", "common"), volatility_regressors=("rare", "common"))
    result = found_by(from_returns(simulated(length=600, **PROCESS), columns=columns), model)
    assert [name for name, each in result.parameters.items() if each.sd is None] == ["b_rare", "c_rare"]
    assert codes(result) == ["errors_understated"]


def test_errors_with_a_unit_root_are_refused():
    walk = simulated(length=800, **PROCESS).cumsum()
    with pytest.raises(EstimationError, match="unit root"):
        found_by(from_returns(walk - walk.mean()), Model(ar=1))
