import numpy as np
import pytest
from scipy import stats

from tests.support.books import factor_returns, panel_of, prices_of
from volserve.estimation.evaluation.backtest.design import BacktestDesign
from volserve.estimation.evaluation.backtest.joint import run_joint_backtest
from volserve.estimation.portfolio.positions import Instrument, Instruments

PORTFOLIOS = {"long": np.array([50.0, 50, 0]), "alone": np.array([0, 100.0, 0]), "least": None}


def backtest_of(returns, design, holidays=(), **options):
    prices = {name: prices_of(each) for name, each in returns.items()}
    prices["b"][list(holidays)] = np.nan
    panel = panel_of(prices)
    return run_joint_backtest(
        panel, design, Instruments(list(map(Instrument, range(3))), panel.wholes), PORTFOLIOS, 1, **options
    )


def test_no_forecast_sees_its_own_period_or_depends_on_the_threads():
    returns, design = factor_returns(260), BacktestDesign(200, 40, 180, (0.95,))
    changed = {name: each * np.where(np.arange(260) < 220, 1, 3) for name, each in returns.items()}
    plain, other = backtest_of(returns, design, [100, 210]), backtest_of(changed, design, [100, 210], threads=2)
    for name, own in plain.portfolios.items():
        for ours, theirs in zip(
            (own.forecasts, *(each.forecasts for each in own.baselines.values())),
            (other.portfolios[name].forecasts, *(each.forecasts for each in other.portfolios[name].baselines.values())),
            strict=True,
        ):
            known = int(np.searchsorted(plain.rows[name], 220, side="right"))
            assert np.array_equal(ours.var[:known], theirs.var[:known])
            assert ours.volatility[known] != theirs.volatility[known]


def test_a_closed_market_has_no_forecast_and_more_risk_when_it_reopens():
    returns = factor_returns(230)
    found = backtest_of(returns, BacktestDesign(200, 100, None, (0.95,)), [211, 212, 213])
    assert found.rows["long"].size == 30
    assert found.rows["alone"].tolist() == [*range(200, 210), *range(213, 230)]
    alone = found.portfolios["alone"]
    assert alone.realised[10] == pytest.approx(100 * np.expm1(returns["b"][210:214].sum() / 100))
    assert alone.forecasts.volatility[10] / alone.forecasts.volatility[9] == pytest.approx(2, rel=0.25)


@pytest.mark.long
def test_a_simulated_books_forecasts_are_calibrated_and_beat_the_baselines():
    found = backtest_of(factor_returns(2300, 5), BacktestDesign(800, 750, None, (0.975,)))
    for own in found.portfolios.values():
        assert own.scorecard.levels[0].kupiec_p > 0.002
        assert stats.kstest(own.forecasts.pit, "uniform").pvalue > 0.002
        assert own.scorecard.qlike < min(each.scorecard.qlike for each in own.baselines.values())
    assert found.portfolios["least"].realised.std() < 0.5 * found.portfolios["long"].realised.std()
