import numpy as np
import pytest

from tests.estimation.cases import codes
from tests.estimation.data.series import read, walk, weekdays
from volserve.estimation.data.reading import from_levels, from_returns

DATES = weekdays(1500)


def calm(seed, sd=0.002):
    return np.random.default_rng(seed).normal(0, sd, 1500)


def prices_of(log_returns):
    return 100 * np.exp(np.cumsum(log_returns))


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_prices_raise_no_doubt(seed):
    assert codes(read(walk(1500, seed), DATES)) == []


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("row", [-1, -100])
def test_a_lasting_move_of_fifteen_deviations_is_told_however_small(seed, row):
    returns = calm(seed)
    returns[row] = -0.03
    [warning] = read(prices_of(returns), DATES).warnings
    assert (warning.code, str(DATES[row]) in warning.message) == ("large_jump", True)


@pytest.mark.parametrize("days", [1, 2, 5])
def test_wrong_closes_that_are_undone_are_a_bad_tick(days):
    prices = prices_of(calm(1))
    prices[-50 : -50 + days] *= 1.05
    assert codes(read(prices, DATES)) == ["possible_bad_tick"]


def test_an_old_jump_falls_away_unless_it_dominates_the_sample():
    returns = calm(2)
    returns[100] = 0.035
    assert codes(read(prices_of(returns), DATES)) == []
    returns[100] = -np.log(2)
    assert codes(read(prices_of(returns), DATES)) == ["possible_split"]


def test_a_night_between_intraday_bars_is_no_jump():
    times = (weekdays(20)[:, None] + np.timedelta64(570, "m") + np.arange(75) * np.timedelta64(5, "m")).ravel()
    returns = calm(3, 0.0005)
    returns[::75] *= 12
    assert codes(read(prices_of(returns), times)) == []
    returns[-75] = -np.log(1.25)
    assert codes(read(prices_of(returns), times)) == ["large_jump"]


def test_weekly_rows_before_daily_ones_are_told():
    rows = np.r_[:1000:5, 1000:1500]
    assert "mixed_frequency" in codes(read(walk(1500)[rows], DATES[rows]))


def test_trades_that_bounce_between_bid_and_ask_are_told():
    prices = prices_of(calm(4, 1e-4)) + np.random.default_rng(4).choice([-0.02, 0.02], 1500)
    [warning] = read(prices).warnings
    assert (warning.code, "bounce" in warning.message) == ("autocorrelated", True)


def test_cumulative_returns_raise_the_question_of_levels():
    assert codes(read(np.cumsum(calm(5)), DATES, from_returns)) == ["possible_levels"]


def test_a_rate_sent_as_prices_raises_it_too_but_not_as_levels_and_no_cheap_share_does():
    rate = np.round(np.linspace(4, 1, 1500) + np.cumsum(calm(6, 0.04)) / 4 + 0.5, 3)
    assert "possible_levels" in codes(read(rate, DATES))
    assert codes(read(rate, DATES, from_levels)) == []
    assert "possible_levels" not in codes(read(np.round(prices_of(calm(6, 0.02) - 0.001) / 10, 3), DATES))
