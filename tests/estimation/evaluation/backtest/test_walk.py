from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from tests.estimation.cases import BASIC, MODELS, codes, fit, held, label, simulated, typical
from volserve.estimation.data.reading import Screening, from_prices, from_returns
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.running import run_backtest
from volserve.estimation.evaluation.backtest.walk import RollingForecaster
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import Exposure, risk
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor

DESIGN = BacktestDesign(start=150, refit_every=100, window=None, levels=(0.99, 0.9))


def planner(model, **options):
    return lambda window: make_plan(window, model, seed=1, **options)


def backtest(sample, model=BASIC, design=DESIGN, **options):
    return run_backtest(sample, design, planner(model, **options))


@pytest.mark.parametrize("model", MODELS, ids=label)
@pytest.mark.long("skew")
def test_var_is_violated_at_its_stated_rate_and_the_pit_is_uniform(model):
    model, levels = Model(model.errors, model.leverage, "zero"), (0.99, 0.95)
    returns = simulated(model, 40_100)
    design = BacktestDesign(100, 10**6, None, levels)
    found = RollingForecaster(
        from_returns(returns), design, planner(model, fixed=typical(model)), None, Executor()
    ).run()
    for var, es, level in zip(found.var.T, found.es.T, levels, strict=True):
        hits = returns[100:] < -var
        assert hits.mean() == pytest.approx(1 - level, abs=4 * np.sqrt(level * (1 - level) / hits.size))
        ratios = -returns[100:][hits] / es[hits]
        assert ratios.mean() == pytest.approx(1, abs=4 * stats.sem(ratios))
    assert stats.kstest(found.pit, "uniform").pvalue > 1e-3


FUTURES = {
    "scaled": lambda later: 3 * later + 1,
    "crash": lambda later: np.append(-60, later[1:]),
    "zeros": lambda later: np.round(later),
    "cut": lambda later: later[:1],
}


@pytest.mark.parametrize("future", FUTURES)
@pytest.mark.parametrize("as_prices", [False, True])
def test_no_bit_of_a_forecast_depends_on_its_own_day_or_later(future, as_prices):
    model, cut = Model("normal", leverage=True), 290
    returns, runs = simulated(model, 380), []
    for series in (returns, np.append(returns[:cut], FUTURES[future](returns[cut:]))):
        prices = np.round(20 * np.exp(np.append(0, series).cumsum() / 100), 2)
        sample = (
            from_prices(prices) if as_prices else from_returns(series, screening=Screening(known_first=DESIGN.start))
        )
        runs.append(backtest(sample, model, draws=80, fixed=held(model, "mu")))
    known = cut - DESIGN.start + 1
    for one, other in zip(
        *([run.forecasts, *(b.forecasts for b in run.baselines.values())] for run in runs), strict=True
    ):
        for mine, theirs in zip(astuple(one)[:3], astuple(other)[:3], strict=True):
            assert np.array_equal(mine[:known], theirs[:known])
    assert future == "cut" or runs[0].forecasts.var[known, 0] != runs[1].forecasts.var[known, 0]


def test_the_unit_is_inferred_from_the_first_returns_only():
    returns = np.append(simulated(length=100) / 100, simulated(length=100))
    assert (from_returns(returns).unit, from_returns(returns, screening=Screening(known_first=100)).unit) == (
        "percent",
        "decimal",
    )


@pytest.mark.parametrize("window", [None, 120])
def test_a_row_is_what_a_fit_on_the_days_before_would_have_said(window):
    model = Model("t", leverage=True, mean="zero")
    returns, design = simulated(model, 330), BacktestDesign(150, 100, window, (0.99,))
    found = backtest(from_returns(returns), model, design, fixed=typical(model))
    assert [(each.day, each.observations) for each in found.refits] == [(150, window or 150), (250, window or 250)]
    for day in (150, 249, 300):
        ensemble = Ensemble.of(fit(returns[:day], model, fixed=typical(model))._state)
        [row] = risk(ensemble, [0.99], [1], Exposure(), 0, 0).rows
        assert [found.forecasts.var[day - 150, 0], found.forecasts.es[day - 150, 0]] == pytest.approx(
            [row.var, row.es], rel=1e-4
        )


def test_a_window_that_cannot_be_fitted_leaves_the_last_fit_in_force():
    returns = np.concatenate([simulated(length=150), np.zeros(110), simulated(length=30)])
    found = backtest(from_returns(returns), design=BacktestDesign(150, 100, 80, (0.9,)), fixed=typical(BASIC))
    assert "constant" in found.refits[1].error
    assert "refit_failed" in codes(found)
    assert np.isfinite(found.forecasts.var).all()


def test_a_jump_beyond_the_fit_in_force_brings_the_next_fit_forward():
    returns = simulated(length=240, sigma=0.1)
    returns[200] = 1e6
    found = backtest(from_returns(returns), draws=80, fixed={"mu": -0.5, "phi": 0.9})
    assert [(each.day, each.scheduled) for each in found.refits] == [(150, True), (201, False)]
    assert "early_refit" in codes(found)
    assert found.forecasts.volatility.size == 90


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_short_row_over_any_horizon_is_what_risk_would_have_said(horizon):
    model = Model("skew_t", leverage=True, mean="zero")
    returns, design = simulated(model, 203), BacktestDesign(150, 32, None, (0.95,), is_short=True, horizon=horizon)
    found = backtest(from_returns(returns), model, design, fixed=typical(model))
    assert [each.day for each in found.refits] == [150, 182 if horizon == 1 else 185]
    assert found.realised[2] == pytest.approx(returns[150 + 2 * horizon :][:horizon].sum())
    assert found.scorecard.levels[0].violations == np.sum(found.realised > found.forecasts.var[:, 0])
    for row in (0, 3, found.realised.size - 1):
        ensemble = Ensemble.of(fit(returns[: 150 + horizon * row], model, fixed=typical(model))._state)
        [expected] = risk(ensemble, [0.95], [horizon], Exposure(short=True), 2**15, 0).rows
        assert found.forecasts.var[row, 0] == pytest.approx(expected.var, rel=1e-4, abs=6 * expected.var_mcse)
        assert found.forecasts.es[row, 0] == pytest.approx(expected.es, rel=1e-4, abs=6 * expected.es_mcse)


def test_a_forecast_over_several_periods_sees_none_of_them():
    returns, design = simulated(length=200), BacktestDesign(150, 100, None, (0.99,), horizon=10)
    runs = [
        backtest(from_returns(each), design=design, fixed=typical(BASIC))
        for each in (returns, np.append(returns[:170], 3 * returns[170:]))
    ]
    for one, other in zip(
        *([run.forecasts, *(b.forecasts for b in run.baselines.values())] for run in runs), strict=True
    ):
        assert np.array_equal(one.var[:3], other.var[:3])
        assert one.var[4] != other.var[4]
