"""What a file says beside its values: splits, payouts, rolls, and whose they are."""

import pytest

from tests.support.files import DAYS, PRICES, as_csv, assert_is_the_series, read, rows_of, table_of
from volserve.app.files.choosing import choose_instruments
from volserve.app.files.events import FileEvent
from volserve.app.files.extraction import Habits, extract
from volserve.estimation.errors import InputError


def beside(header, cells, usual=""):
    """The prices and one more column, with these cells by row."""
    top, *rows = rows_of()
    return [[*top, header], *([*row, cells.get(k, usual)] for k, row in enumerate(rows))]


def book(rows):
    table = table_of(as_csv(rows))
    return {each.name: extract(table, each.column, Habits(), each.rows) for each in choose_instruments(table, [], None)}


@pytest.mark.parametrize("header", ["Stock Splits", "8. split coefficient", "splitFactor", "Split Ratio"])
@pytest.mark.parametrize(
    ("cell", "usual", "ratio"), [("2.0", "0.0", 2), ("2:1", "", 2), ("1/10", "1", 0.1), ("3 for 2", "-", 1.5)]
)
def test_splits(header, cell, usual, ratio):
    assert read(as_csv(beside(header, {7: cell}, usual))).events == [FileEvent(7, "split", ratio, header)]


@pytest.mark.parametrize("header", ["Dividends", "Capital Gains", "divCash", "Ex-Dividend", "dividend_amount"])
def test_a_payout_on_a_row_without_a_price_moves_to_the_next_value(header):
    top, *rows = beside(header, {7: "0.25"}, "0")
    rows[7][1] = ""
    found = read(as_csv([top, *rows[::-1], rows[7]]))
    assert (found.events, found.values[7]) == ([FileEvent(7, "distribution", 0.25, header)], PRICES[8])


@pytest.mark.parametrize(
    "rows",
    [
        beside("Stock Splits", {3: "see note", 4: "1:0", 5: "-2", 6: "1e999"}),
        beside("Split Factor", dict.fromkeys(range(30), "4"), "1"),
        beside("Dividend Yield", {3: "1.5"}),
        beside("Expiry", {k: 90 - k for k in range(80)}),
    ],
)
def test_what_is_no_event_does_no_harm(rows):
    assert_is_the_series(found := read(as_csv(rows)))
    assert found.events == []


@pytest.mark.parametrize(
    ("header", "first", "second", "instrument"),
    [
        ("Contract", "XGX25", "XGZ25", None),
        ("Delivery Month", "Dec 19", "Mar 20", None),
        ("Expiry", "2019-12-20", "2020-03-20", None),
        ("Symbol", "CLZ19", "CLF20", "CL"),
        ("ts_code", "IF1912.CFX", "IF2001.CFX", "IF"),
    ],
)
def test_rolls(header, first, second, instrument):
    found = read(as_csv(beside(header, dict.fromkeys(range(30), first), second)))
    assert_is_the_series(found)
    assert found.events == [FileEvent(30, "roll", None, header)]
    assert (found.first_contract, found.contract, found.instrument) == (first, second, instrument)


def test_contracts_that_trade_side_by_side_are_several_instruments():
    rows = [["Date", "Symbol", "Close"], *([day, name, 5.5] for day in DAYS for name in ("CLZ19", "CLF20"))]
    with pytest.raises(InputError, match="several instruments"):
        read(as_csv(rows))


@pytest.mark.parametrize(
    "header",
    [
        [["Price", "Close", "Close", "Stock Splits", "Stock Splits"], ["Ticker", *"ABAB"], ["Date"]],
        [["Date", "A.Close", "B.Close", "A.Stock Splits", "B.Stock Splits"]],
    ],
)
def test_each_instrument_side_by_side_has_its_own_events(header):
    found = book([*header, *([day, 5.5, 6.5, 2 * (k == 3), 3 * (k == 4)] for k, day in enumerate(DAYS))])
    told = {name: (each.instrument, [(e.row, e.size) for e in each.events]) for name, each in found.items()}
    assert told == {"A": ("A", [(3, 2)]), "B": ("B", [(4, 3)])}


def test_each_instrument_of_a_list_has_its_own_events():
    rows = [[day, name, 5.5, 0.5 * (name == "B" and k == 3)] for k, day in enumerate(DAYS) for name in "AB"]
    found = book([["Date", "Ticker", "Close", "Dividends"], *rows])
    assert (found["A"].events, found["B"].events) == ([], [FileEvent(3, "distribution", 0.5, "Dividends")])


def test_a_payout_beside_several_instruments_is_nobodys():
    rows = [["Date", "A", "B", "Dividends"], *([day, 5.5, 6.5, 0.5] for day in DAYS)]
    assert read(as_csv(rows), "A").events == []


@pytest.mark.parametrize(
    ("rows", "instrument"),
    [
        (rows_of(), None),
        (beside("Symbol", {}, "BRK.B"), "BRK.B"),
        (beside("PERMNO", {}, 90001), "90001"),
        (beside("股票代码", {}, "'000001"), "000001"),
        ([["Price", "Close"], ["Ticker", "SPY"], ["Date", ""], *rows_of(header=())], "SPY"),
        ([["AAA US Equity"], *rows_of(header=("Date", "PX_LAST"))], "AAA US Equity"),
    ],
)
def test_the_instrument_that_a_file_names(rows, instrument):
    assert_is_the_series(found := read(as_csv(rows)))
    assert found.instrument == instrument


def test_levels_take_any_sign_and_are_never_guessed():
    content = as_csv(rows_of(write_price=lambda price: round(price - 1000, 2), header=("Date", "Spread 2s10s")))
    found = read(content, "2", kind="levels")
    assert (found.kind, found.values.tolist()) == ("levels", [round(price - 1000, 2) for price in PRICES])
    with pytest.raises(InputError, match="`kind=levels`"):
        read(content, "2")
