import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.series import DATES, PRICES
from volserve.app.data.dates import read_dates
from volserve.app.data.schemas import Selection
from volserve.app.series.records import History, Terms
from volserve.app.series.selection import select_returns
from volserve.app.series.summaries import summary_of

RETURNS = np.diff(np.log(PRICES))


def select(kind, kept, **selection):
    prices, timeline = np.array(PRICES)[kept], read_dates(DATES).take(kept)
    values = prices if kind == "prices" else np.append(0.5, 100 * np.diff(np.log(prices)))
    terms = Terms(kind, "percent", None, None, False, kind, None, None)
    return select_returns(History(values, timeline), terms, Selection(**selection))


def faults(returns, dates):
    history = History(100 * np.exp(np.cumsum([0, *returns])), read_dates(dates))
    return summary_of("a", Terms("prices", None, None, None, False, "close", None, None), history)["warnings"]


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize(
    ("selection", "rule"),
    [
        ({"sampling": "weekly"}, "W-FRI"),
        ({"sampling": "weekly", "week_ends_on": "wednesday"}, "W-WED"),
        ({"sampling": "monthly"}, "ME"),
    ],
)
def test_sampling_agrees_with_pandas(kind, selection, rule):
    kept = np.flatnonzero(np.random.default_rng(0).random(401) > 0.1)
    ends = pd.Series(PRICES, pd.DatetimeIndex(DATES)).iloc[kept].resample(rule).last().iloc[:-1]
    assert select(kind, kept, **selection).returns.values == pytest.approx(100 * np.diff(np.log(ends)))


@given(st.sampled_from(["prices", "returns"]), st.sampled_from(["weekly", "monthly"]), st.integers(1, 400))
def test_later_rows_never_change_a_sampled_return(kind, sampling, size):
    early, late = (select(kind, np.arange(count), sampling=sampling).returns.values for count in (size, 401))
    assert early.tolist() == late[: early.size].tolist()


def test_a_range_keeps_the_return_into_its_first_day():
    found = select("prices", np.arange(401), from_date=DATES[10], to_date=DATES[20])
    assert (found.timeline.labels.tolist(), found.returns.values) == (DATES[10:21], pytest.approx(100 * RETURNS[9:20]))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({}, None),
        ({200: -0.06, 201: 0.02}, None),
        ({200: -0.229, 201: 0.052}, "large_jump"),
        ({200: np.log(1 / 2) + 0.01}, "possible_split"),
        ({200: np.log(10)}, "possible_split"),
        ({200: np.log(100), 201: 0.01 - np.log(100)}, "possible_bad_tick"),
        ({200: -0.15, 201: 0.14}, "possible_bad_tick"),
        ({200: -0.55}, "large_jump"),
        (dict.fromkeys(range(195, 201), 0), "stale_prices"),
    ],
)
def test_faults_are_found_and_dated(changes, code):
    returns = RETURNS.copy()
    returns[list(changes)] = list(changes.values())
    found = faults(returns, DATES)
    assert [(each["code"], DATES[201] in each["message"]) for each in found] == [(code, True)] * bool(code)


def test_a_long_gap_is_found():
    [gap] = faults(RETURNS[:380], DATES[:100] + DATES[120:])
    assert (gap["code"], f"{DATES[120]} (31 days, read as 22 periods)" in gap["message"]) == ("long_gap", True)
