import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.books import factor_returns, panel_of, prices_of, weekdays
from volserve.estimation.data.calendar import weekdays_of
from volserve.estimation.errors import InputError

PRICES = {name: prices_of(each) for name, each in factor_returns(200).items()}


def without(values, rows):
    return np.where(np.isin(np.arange(values.size), rows), np.nan, values)


def test_a_holiday_drops_no_day_and_is_no_calm_one():
    panel = panel_of(PRICES | {"b": without(PRICES["b"], [10])})
    assert panel.size == 200
    assert panel.spans[8:12].tolist() == [[1, 1, 1], [1, 0, 1], [1, 2, 1], [1, 1, 1]]
    assert panel.returns[10, 1] == pytest.approx(100 * np.log(PRICES["b"][11] / PRICES["b"][9]))
    assert 0 not in panel.tracks["b"].sample.returns


def test_a_weekend_is_part_of_mondays_return_unless_all_trade_on_it():
    days = weekdays(1)[0] + np.arange(196)
    is_weekend = weekdays_of(days) >= 5
    coin, other = PRICES["a"][:196], PRICES["b"][:196]
    panel = panel_of({"coin": coin, "share": without(other, np.flatnonzero(is_weekend))}, days)
    assert panel.folded == {"coin"}
    assert np.array_equal(panel.days, days[~is_weekend][1:])
    # The last weekend waits for its Monday.
    assert panel.returns[1:, 0] == pytest.approx(100 * np.diff(np.log(coin[~is_weekend]))[1:])
    assert panel.in_step[1:].all()
    assert panel_of({"coin": coin, "other": other}, days).size == 195


def test_weeks_are_matched_although_a_holiday_moves_their_last_day():
    fridays = weekdays(5)[-1] + 7 * np.arange(100)
    days = np.sort(np.append(fridays, fridays[30] - 1))
    panel = panel_of({"a": without(PRICES["a"][:101], [30]), "b": without(PRICES["b"][:101], [31])}, days)
    assert np.array_equal(panel.days, fridays[1:])
    assert panel.in_step.all()


def test_mixed_frequencies_are_refused_by_name():
    weekly = without(np.append(PRICES["a"], PRICES["b"]), [k for k in range(402) if k % 5])
    with pytest.raises(InputError, match="'daily' has a row every 1 day, and 'weekly' every 7 days"):
        panel_of({"daily": np.append(PRICES["b"], PRICES["c"]), "weekly": weekly})


def test_a_pair_that_hardly_overlaps_is_refused_by_name():
    panel = panel_of(PRICES | {"b": without(PRICES["b"], range(110, 201)), "c": without(PRICES["c"], range(100))})
    with pytest.raises(InputError, match="'b' and 'c' have 9 returns"):
        panel.require_overlap()


@settings(max_examples=25)
@given(st.lists(st.sets(st.integers(1, 199), max_size=40), min_size=3, max_size=3))
def test_no_move_is_lost_or_counted_twice_whatever_the_holidays(holidays):
    panel = panel_of({name: without(PRICES[name], list(rows)) for name, rows in zip(PRICES, holidays, strict=True)})
    assert panel.returns.sum(axis=0) == pytest.approx([100 * np.log(each[-1] / each[0]) for each in PRICES.values()])
    assert panel.size == 200 - len(set.intersection(*holidays))
