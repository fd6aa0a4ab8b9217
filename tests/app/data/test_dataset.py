from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fits import RETURNS, business_days
from volserve.app.data.dataset import Dataset
from volserve.app.data.schemas import DataRequest
from volserve.app.data.service import prepare_dataset
from volserve.app.settings import Settings
from volserve.app.store.bundles import pack, unpack
from volserve.estimation.errors import InputError

PRICES = (100 * np.exp(np.cumsum(RETURNS[:80]) / 100)).round(1).tolist()
DATES = business_days(80)


def prepare(**fields):
    return prepare_dataset(DataRequest(**fields), Settings())


@settings(max_examples=30)
@given(st.permutations(range(80)))
def test_the_order_of_dated_rows_does_not_matter(order):
    shuffled = prepare(prices=[PRICES[row] for row in order], dates=[DATES[row] for row in order])
    assert shuffled.sample.returns.tolist() == prepare(prices=PRICES).sample.returns.tolist()
    assert shuffled.dates.tolist() == DATES[1:]
    assert ("dates_reordered" in [notice.code for notice in shuffled.sample.warnings]) == (order != sorted(order))


@settings(max_examples=30)
@given(st.sets(st.integers(0, 79), max_size=20))
def test_each_return_keeps_its_date_when_values_are_missing(missing):
    kept = [row for row in range(80) if row not in missing]
    dataset = prepare(prices=[None if row in missing else PRICES[row] for row in range(80)], dates=DATES)
    assert dataset.dates.tolist() == [DATES[row] for row in kept[1:]]
    assert dataset.sample.returns == pytest.approx(100 * np.diff(np.log([PRICES[row] for row in kept])))


def test_a_bad_value_is_placed_in_date_order_and_the_error_says_so():
    prices = [*PRICES[:70], -1.0, *PRICES[71:]]
    with pytest.raises(InputError, match=r"index 70 .*date order"):
        prepare(prices=prices[::-1], dates=DATES[::-1])


def test_weekends_sent_as_null_do_not_count_as_periods():
    calendar = np.datetime64("2020-01-06") + np.arange(140)
    returns = [value if np.is_busday(day) else None for value, day in zip(RETURNS, calendar, strict=False)]
    assert prepare(returns=returns, dates=calendar.astype(str).tolist()).periods_per_year == 252


def test_a_stated_frequency_is_kept():
    assert prepare(prices=PRICES, dates=DATES, periods_per_year=260).periods_per_year == 260


def test_a_worker_reads_exactly_the_dataset_that_was_stored():
    beside = {"regressors": {"returns": PRICES, "volume": PRICES[::-1]}, "volume": [*PRICES[1:], None]}
    dataset = prepare(prices=[*PRICES[:-2], None, PRICES[-3]], dates=DATES, **beside)
    assert dataset.sample.ticks.any()
    assert dataset.sample.warnings
    stored = Dataset.from_bundle(unpack(pack(dataset.to_bundle())))
    np.testing.assert_equal(asdict(stored.sample), asdict(dataset.sample))
    assert (stored.dates.tolist(), stored.periods_per_year) == (dataset.dates.tolist(), dataset.periods_per_year)
