from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, codes, typical
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.har import har
from volserve.estimation.evaluation.backtest.running import run_backtest
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.numerics.execution import Executor

DESIGN = BacktestDesign(start=300, refit_every=150, window=None, levels=(0.99, 0.9))


def series(length=600, missing=0.0):
    rng = np.random.default_rng(3)
    found = simulate(BASIC, typical(BASIC, phi=0.97, sigma=0.25), length, rng)
    realized = np.exp(found.log_variance + 0.4 * rng.standard_normal(length))
    gaps = rng.random(length) < missing
    realized[gaps] = rng.choice([0, np.nan], gaps.sum())
    return found.returns, realized


def test_the_volatility_is_that_of_a_regression_on_the_last_day_week_and_month():
    returns, realized = series(450)
    logs = np.log(realized)
    rows = np.array([[1, *(logs[day - span : day].mean() for span in (1, 5, 22))] for day in range(22, 450)])
    roots = np.exp(rows @ np.linalg.lstsq(rows[:278], logs[22:300])[0] / 2)
    df, _, scale = stats.t.fit(returns[22:300] / roots[:278], floc=0)
    found = har(returns, realized, DESIGN, Executor())
    assert np.ptp(found.volatility / roots[278:]) < 1e-9
    assert found.var[:, 0] == pytest.approx(stats.t(df, scale=scale * roots[278:]).ppf(0.99), rel=0.005)


def test_var_is_violated_at_its_stated_rate_with_days_missing():
    returns, realized = series(20_000, missing=0.2)
    found = har(returns, realized, BacktestDesign(10_000, 10**6, None, DESIGN.levels), Executor())
    for var, level in zip(found.var.T, DESIGN.levels, strict=True):
        # Half of the variance is the fit's.
        error = np.sqrt(2 * level * (1 - level) / var.size)
        assert np.mean(returns[10_000:] < -var) == pytest.approx(1 - level, abs=3 * error)


def test_the_unit_of_the_realized_variance_does_not_matter():
    returns, realized = series(missing=0.1)
    one, other = (har(returns / 100, realized * unit, DESIGN, Executor()) for unit in (1, 252e-4))
    assert one.es == pytest.approx(other.es, rel=1e-3)


@pytest.mark.parametrize("cut", [450, 480])
def test_no_bit_of_a_forecast_depends_on_its_own_day_or_later(cut):
    returns, realized = series(missing=0.2)
    later = np.arange(returns.size) >= cut
    one = har(returns, realized, DESIGN, Executor())
    other = har(np.where(later, 9 * returns, returns), np.where(later, 50 + returns, realized), DESIGN, Executor())
    known = cut - DESIGN.start + 1
    for mine, theirs in zip(astuple(one)[:3], astuple(other)[:3], strict=True):
        assert np.array_equal(mine[:known], theirs[:known])
    assert one.volatility[known] != other.volatility[known]


def test_in_a_long_gap_the_last_fit_serves_on_and_returns_to_its_usual_level():
    returns, realized = series(900)
    realized[320:330] *= 100
    realized[330:] = np.nan
    found = har(returns, realized, BacktestDesign(300, 300, 300, (0.99,)), Executor()).volatility
    assert found[30] > 3 * returns[:300].std()
    assert 0.5 < found[-1] / returns[:300].std() < 2


@pytest.mark.parametrize(
    ("change", "has_har", "warns"),
    [
        (lambda values: values, True, False),
        (lambda _: None, False, False),
        (lambda values: np.where(np.arange(values.size) < 280, np.nan, values), False, True),
        (np.ones_like, False, True),
    ],
    ids=["given", "absent", "late", "constant"],
)
def test_a_backtest_has_har_wherever_realized_variance_can_serve(change, has_har, warns):
    returns, realized = series(340)
    inputs = {} if change(realized) is None else {"realized_variance": change(realized)}
    sample = from_returns(returns, columns=Columns(inputs=inputs))
    found = run_backtest(sample, DESIGN, lambda window: make_plan(window, seed=1, fixed=typical(BASIC)))
    assert ("har" in found.baselines, "baseline_failed" in codes(found)) == (has_har, warns)
