import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.estimation.cases import codes
from tests.estimation.data.series import filled, read, walk, weekdays
from volserve.estimation.data.reading import from_levels, from_returns

DATES, PRICES = weekdays(800), walk(800)
EVERY_DAY = np.arange(DATES[0], DATES[-1] + 1)
RETURNS = 100 * np.diff(np.log(PRICES))


@pytest.mark.parametrize("is_dated", [True, False])
def test_filled_weekends_give_the_returns_of_the_trading_days(is_dated):
    sample = read(filled(PRICES, DATES, EVERY_DAY), EVERY_DAY if is_dated else None)
    assert sample.returns == pytest.approx(RETURNS)
    assert (sample.spans, codes(sample)) == (None, ["closed_days"])
    assert EVERY_DAY[sample.positions].tolist() == DATES[1:].tolist()


def test_zero_returns_at_weekends_are_left_out_too_and_the_calendar_sees_the_closure():
    sample = read(100 * np.diff(np.log(filled(PRICES, DATES, EVERY_DAY))), EVERY_DAY[1:], from_returns)
    assert sample.returns == pytest.approx(RETURNS)
    assert sample.columns.closures.tolist() == read(PRICES, DATES).columns.closures.tolist()


def test_a_week_from_sunday_to_thursday_is_found():
    dates = np.busday_offset("2019-01-06", np.arange(800), weekmask="Sun Mon Tue Wed Thu")
    every_day = np.arange(dates[0], dates[-1] + 1)
    assert read(filled(PRICES, dates, every_day), every_day).returns == pytest.approx(RETURNS)


def test_filled_holidays_are_left_out_and_a_last_one_is_told():
    holidays = np.concatenate([np.arange(20, 790, 37), np.arange(300, 305), np.arange(795, 800)])
    open_days = np.delete(np.arange(800), holidays)
    sample = read(filled(PRICES[open_days], DATES[open_days], DATES), DATES)
    assert sample.positions.tolist() == open_days[1:].tolist()
    assert codes(sample) == ["market_closed", "closed_days"]


def test_keep_reads_every_row_as_a_return():
    sample = read(filled(PRICES, DATES, EVERY_DAY), EVERY_DAY, keeps_closed_days=True)
    assert (sample.returns.size, sample.spans) == (EVERY_DAY.size - 1, None)


def test_a_halt_s_returns_are_missing_and_the_next_one_spans_it():
    prices = PRICES.copy()
    prices[700:730] = prices[699]
    sample = read(prices, DATES)
    assert sample.spans[698:731].tolist() == [1, *[0] * 30, 31, 1]
    assert sample.per_period[729] == pytest.approx(100 * np.log(PRICES[730] / PRICES[699]) / np.sqrt(31))
    assert (codes(sample), sample.ticks.any()) == (["stale_prices"], False)


def test_a_gap_in_the_dates_is_spanned_by_a_price_s_return_but_not_by_a_given_one():
    kept = np.r_[:700, 760:800]
    assert read(PRICES[kept], DATES[kept]).spans[699] == pytest.approx(61, abs=1)
    given = read(RETURNS[kept[:-1]], DATES[kept[:-1]], from_returns)
    assert (given.spans, codes(given)) == (None, ["long_gap"])


@pytest.mark.parametrize("tick", [0.25, 1.0, 3.0])
@pytest.mark.parametrize("seed", range(3))
def test_coarse_quotes_keep_their_zeros(tick, seed):
    prices = np.round(walk(800, seed) / tick) * tick
    zeros, sample = np.sum(np.diff(prices) == 0), read(prices, DATES)
    assert sample.returns.size == 799
    assert np.count_nonzero(sample.ticks) > 0.9 * zeros > 40


def test_a_peg_keeps_its_zeros_however_long_it_stands():
    prices = np.round(7.8 + np.cumsum(np.random.default_rng(1).normal(0, 1.5e-4, 800)), 4)
    prices[500:] = prices[499]
    assert read(prices, DATES).spans is None


def test_a_level_s_halt_is_found_as_a_price_s():
    levels = PRICES - PRICES.mean()
    levels[-10:] = levels[-11]
    assert read(levels, DATES, from_levels).is_missing.tolist() == [False] * 789 + [True] * 10


@settings(max_examples=30)
@given(st.integers(0, 1000), st.lists(st.tuples(st.integers(1, 380), st.integers(1, 25)), max_size=4), st.booleans())
def test_no_move_and_no_trading_day_is_lost(seed, halts, fills_weekends):
    prices, dates = walk(400, seed), weekdays(400)
    for first, length in halts:
        prices[first : min(first + length, 399)] = prices[first - 1]
    rows = np.arange(dates[0], dates[-1] + 1) if fills_weekends else dates
    sample = read(filled(prices, dates, rows), rows)
    assert sample.returns.sum() == pytest.approx(100 * np.log(prices[-1] / prices[0]))
    assert sample.periods.sum() >= sample.returns.size
    assert not sample.returns[sample.is_missing].any()
