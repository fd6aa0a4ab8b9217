import numpy as np
import pandas as pd
import pytest

from tests.support.bars import SESSION, WEEKEND_OPENING, hourly_prices
from volserve.estimation.data.time_of_day import IntradayPattern, fit_pattern, pattern_warnings, times_of


def bars_of(prices):
    times = times_of(np.array(prices.index, str))
    return times[1:], np.diff(times), 100 * np.diff(np.log(prices.to_numpy()))


def labels_of(times):
    return np.datetime_as_string(times.astype("datetime64[s]"), "m").tolist()


@pytest.mark.parametrize("zone", [None, "America/New_York", "UTC", "Europe/Berlin", "Asia/Tokyo"])
def test_the_pattern_is_the_markets_whatever_clock_the_stamps_keep(zone):
    days = 750
    times, steps, returns = bars_of(hourly_prices(days, zone=zone))
    truth = np.tile(list(SESSION.values()), days)
    truth[:: 5 * len(SESSION)] = WEEKEND_OPENING
    misses = fit_pattern(times, steps, returns).at(times, steps) - 2 * np.log(truth[1:])
    # The log of a mean of n normal squares errs by sqrt(2 / n), and the weekends are the fewest.
    assert np.abs(misses - misses.mean()).max() < 4 * np.sqrt(2 / (days / 5))


def test_the_next_bars_follow_the_timetable_over_a_weekend_and_a_change_of_the_clocks():
    prices = hourly_prices(300, zone="UTC")[:"2021-11-05T17:30:00+00:00"]
    times, steps, returns = bars_of(prices)
    pattern = IntradayPattern.from_arrays(fit_pattern(times, steps, returns).as_arrays())
    assert labels_of(pattern.next_times(times[-1], 3)) == ["2021-11-05T18:30", "2021-11-08T14:30", "2021-11-08T15:30"]


def test_a_half_day_ends_in_a_night_and_lacking_bars_add_up():
    prices = hourly_prices(200)
    pattern = fit_pattern(*bars_of(prices))
    whole = pd.Series(pattern.at(*bars_of(prices)[:2]), prices.index[1:])
    cut = prices.drop(["2021-03-02T13:30:00", "2021-03-02T14:30:00", "2021-04-06T11:30:00"])
    found = pd.Series(pattern.at(*bars_of(cut)[:2]), cut.index[1:])
    assert found["2021-03-03T09:30:00"] == whole["2021-03-03T09:30:00"]
    assert found["2021-04-06T12:30:00"] == pytest.approx(whole["2021-04-06T12:30:00"] + np.log(2))


def test_a_market_that_never_closes_has_no_nights_and_a_flat_one_no_warning():
    times = 3600 * np.arange(1, 24 * 200)
    steps, returns = np.full(times.size, 3600), np.random.default_rng(1).standard_normal(times.size)
    pattern = IntradayPattern.from_arrays(fit_pattern(times, steps, returns).as_arrays())
    after_an_outage, usual = (pattern.at(times[:1], np.array([hours * 3600]))[0] for hours in (9, 1))
    assert after_an_outage == pytest.approx(usual + np.log(9))
    assert pattern_warnings(times, steps, returns) == ()
    assert [each.code for each in pattern_warnings(*bars_of(hourly_prices()))] == ["intraday_pattern"]


def test_bars_at_random_times_keep_no_timetable():
    rng = np.random.default_rng(1)
    steps = rng.integers(1, 4000, 3000)
    assert fit_pattern(np.cumsum(steps), steps, rng.standard_normal(3000)).timetable.size == 0
