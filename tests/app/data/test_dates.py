import re
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from volserve.app.data.dates import read_dates
from volserve.app.data.frequency import infer_periods_per_year
from volserve.estimation.errors import InputError

OFFSETS = st.integers(-12 * 60, 12 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))


def days(count, weekmask="1111100", step=1):
    return np.busday_offset("2021-03-01", step * np.arange(count), weekmask=weekmask).astype(str).tolist()


def months(count, step):
    starts = np.datetime64("1990-02") + step * np.arange(count)
    return (starts.astype("datetime64[D]") - 1).astype(str).tolist()


def hours(dates, first=0, last=24):
    return [f"{day}T{hour:02}:00" for day in dates for hour in range(first, last)]


def test_daily_data_keeps_the_date_as_written_whatever_its_zone():
    timeline = read_dates(["2024-03-01T00:00:00+09:00", "2024-03-04 23:30-05:00", "2024-03-05"])
    assert timeline.labels.tolist() == ["2024-03-01", "2024-03-04", "2024-03-05"]


def test_intraday_times_keep_their_offset_and_sort_as_instants():
    timeline = read_dates(["2024-11-03T01:15:00-05:00", "2024-11-03 01:45-04:00", "2024-11-03T07:00:00.5Z"])
    assert timeline.labels[np.argsort(timeline.instants)].tolist() == [
        "2024-11-03T01:45:00-04:00",
        "2024-11-03T01:15:00-05:00",
        "2024-11-03T07:00:00.500000+00:00",
    ]


@given(st.lists(st.tuples(st.integers(0, 86_400), OFFSETS), min_size=6, unique_by=lambda row: row[0]))
def test_instants_are_as_far_apart_as_the_times(rows):
    start = datetime(2024, 2, 28, 12, tzinfo=UTC)
    timeline = read_dates([(start + timedelta(seconds=after)).astimezone(zone).isoformat() for after, zone in rows])
    assert np.diff(timeline.instants).tolist() == (10**6 * np.diff([after for after, _ in rows])).tolist()


@pytest.mark.parametrize(
    "text", ["01/03/2024", "2024-02-30", "20240301", "2024-W09-5", "2024-03-01x09:00", "2024-03-01T25:00", "", "\0"]
)
def test_what_is_no_date_is_refused_by_position(text):
    with pytest.raises(InputError, match=re.escape("`dates[1]`")):
        read_dates(["2024-01-01", text])


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-03-01", "2024-03-04", "2024-03-01"],
        ["2024-03-01T10:00Z", "2024-03-01T12:00Z", "2024-03-01T11:00+01:00"],
        ["2021-03-01T16:00", "2020-01-01T16:00", "2021-03-01T17:00", *hours(days(50)[1:], 16, 17)],
    ],
    ids=["one date", "one instant", "two closes in one day"],
)
def test_duplicates_are_refused_by_position(dates):
    with pytest.raises(InputError, match=re.escape("`dates[0]` and `dates[2]` are duplicates")):
        read_dates(dates)


def test_times_with_and_without_an_offset_have_no_order():
    with pytest.raises(InputError, match="offset"):
        read_dates(["2024-03-01T10:00Z", "2024-03-01T11:00"])


@pytest.mark.parametrize(
    ("dates", "periods"),
    [
        (days(60), 252),
        (days(300)[:100] + days(300)[160:], 252),
        (sorted([*days(300), "2021-03-06"]), 252),
        (days(60, "1111001"), 252),
        (days(60, "1111111"), 365),
        (days(600, "1111110"), pytest.approx(313, abs=1)),
        (days(60, step=5), 52),
        (days(60, step=10), 26),
        (months(60, 1), 12),
        (months(60, 3), 4),
        (months(60, 12), 1),
        (hours(days(500), 9, 16), pytest.approx(7 * 261, rel=0.01)),
        (hours(days(100, "1111111")), 24 * 365.25),
        (hours(days(9), 9, 16)[3:], 7 * 252),
        (hours(days(9, "1111111")), 24 * 365),
    ],
)
def test_periods_per_year_follow_the_dates(dates, periods):
    assert infer_periods_per_year(read_dates(dates)) == periods
