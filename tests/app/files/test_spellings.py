"""The same prices give the same series, however they are spelt."""

from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import DAYS, PRICES, as_csv, assert_is_the_series, european, read, rows_of
from volserve.app.files.extraction import Habits
from volserve.estimation.errors import InputError

GERMAN = ["Januar", "Februar", *[""] * 8, "November", "Dezember"]
FRENCH = ["janv.", "févr.", *[""] * 8, "nov.", "déc."]


def midnight(day):
    return int(datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp())


PATTERNS = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%Y%m%d",
        "%y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%-m/%-d/%Y",
        "%d.%m.%Y",
        "%d-%m-%Y",
    ),
    *("%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%b-%y", "%d %b %Y", "%b %d, %Y", "%A, %B %-d, %Y", "%d%b%Y", "%Y-%b-%d"),
    *("%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT23:30:00+0900", "%Y-%m-%dT16:00:00.000Z", "%m/%d/%Y 4:00:00 PM"),
    *("%a, %d %b %Y 22:00:00 GMT", "%a %b %d 16:00:00 EST %Y", "%Y%m%d 170000", "%Y-%m-%d 16:00 America/New_York"),
]
DATES = {pattern: lambda day, pattern=pattern: day.strftime(pattern) for pattern in PATTERNS} | {
    "capitals": lambda day: day.strftime("%d-%b-%Y").upper(),
    "german": lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}",
    "french": lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    "japanese": lambda day: f"{day.year}年{day.month}月{day.day}日",
    "serial": lambda day: (day - date(1899, 12, 30)).days,
    "serial with a time": lambda day: (day - date(1899, 12, 30)).days + 0.75,
    **{f"epoch {n}": lambda day, n=n: midnight(day) * 10**n for n in (0, 3, 6, 9)},
}
NUMBERS = {
    "plain": str,
    "thousands": "{:,.2f}".format,
    "european": european,
    "decimal comma": lambda price: str(price).replace(".", ","),
    "spaces": lambda price: european(price).replace(".", "\xa0"),
    "apostrophes": lambda price: f"{price:,.2f}".replace(",", "\u2019"),
    "dollars": "${:,.2f}".format,
    "euros": lambda price: f"{european(price)} €",
    "code": "USD {}".format,
    "percent": "{}%".format,
    "exponent": "{:.5E}".format,
    "padded": "  +{} ".format,
}


@pytest.mark.parametrize("header", [("Date", "Close"), ()])
@pytest.mark.parametrize("spelling", DATES)
def test_dates(spelling, header):
    assert_is_the_series(read(as_csv(rows_of(DATES[spelling], header=header))))


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("spelling", NUMBERS)
def test_numbers(spelling, delimiter):
    assert_is_the_series(read(as_csv(rows_of(write_price=NUMBERS[spelling]), delimiter)))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp932"]
)
def test_encodings(encoding):
    name, other, sign = ("終値", "始値", "円") if encoding == "cp932" else ("Clôture", "Année d\u2019été", " €")
    rows = [[*row, 5] for row in rows_of(write_price=lambda price: f"{price}{sign}", header=())]
    found = read(as_csv([["Date", name, other], *rows], encoding=encoding))
    assert_is_the_series(found)
    assert found.column == name


@settings(max_examples=120)
@given(
    st.sampled_from(list(DATES)),
    st.sampled_from(list(NUMBERS)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from([str, str.upper, str.lower]),
    st.sampled_from([list(range(80)), list(range(79, -1, -1))]) | st.permutations(range(80)),
    st.booleans(),
)
def test_any_combination(dates, numbers, delimiter, end, encoding, case, order, has_notes):
    header, *rows = rows_of(DATES[dates], NUMBERS[numbers])
    rows = [[case(str(cell)) for cell in row] for row in (header, *(rows[index] for index in order))]
    if has_notes:
        rows = [["Daily prices, 2019 to 2020"], ["Exported", "2021-03-04"], [], *rows, [], ["Source: simulated"]]
    assert_is_the_series(read(as_csv(rows, delimiter, end, encoding)))


@pytest.mark.parametrize(
    "mark", ["", ".", "-", "NA", "N/A", "#N/A", "#N/A N/A", "null", "NaN", "ND", "#VALUE!", "-99.99"]
)
def test_marks_for_a_missing_value(mark):
    found = read(as_csv([*rows_of(), ["2019-11-09", mark]]))
    assert_is_the_series(found)
    assert found.blanks.size == 1


@pytest.mark.parametrize("cell", ["-1.5", "\u22121.5", "(1.5)", "1.5-", "-1,5%", "(1.5%)", "-.15e1"])
def test_negative_numbers(cell):
    assert read(as_csv([["date", "return"], ["2020-01-02", cell]])).values.tolist() == [-1.5]


def test_percent_signs_declare_the_unit_of_returns():
    content = b"date,return\n2020-01-02,0.05%\n2020-01-03,-0.02%\n"
    assert (read(content).unit, read(content).values.tolist()) == ("percent", [0.05, -0.02])
    assert read(content, unit="decimal").values.tolist() == pytest.approx([0.0005, -0.0002])


@pytest.mark.parametrize("pattern", ["%Y-%m", "%Y%m", "%b %Y", "%m/%Y", "%YM%m"])
def test_months(pattern):
    months = [date(2019 + k // 12, k % 12 + 1, 1) for k in range(30)]
    found = read(as_csv([["", "Close"], *([month.strftime(pattern), 10.5] for month in months)]))
    assert found.timeline.labels.tolist() == list(map(str, months))


def test_two_digit_years_cross_the_century():
    found = read(b"Date,Close\n12/30/69,1.5\n12/31/99,1.6\n01/03/00,1.7\n")
    assert found.timeline.labels.tolist() == ["1969-12-30", "1999-12-31", "2000-01-03"]


@pytest.mark.parametrize(
    ("header", "cells", "first"),
    [
        (["Date", "Time"], lambda h: ["2020.03.02", f"{h}:30"], "2020-03-02T09:30:00"),
        (["<DATE>", "<TIME>"], lambda h: ["20200302", f"{h}3000"], "2020-03-02T09:30:00"),
        (["time"], lambda h: [f"2020-03-02 {h:02}:30:00-05:00"], "2020-03-02T09:30:00-05:00"),
        (["time"], lambda h: [f"Mar 2, 2020 {(h - 1) % 12 + 1}:30 {'AP'[h >= 12]}M"], "2020-03-02T09:30:00"),
        (["time"], lambda h: [midnight(date(2020, 3, 2)) + 3600 * h + 1800], "2020-03-02T09:30:00+00:00"),
    ],
)
def test_times_within_a_day(header, cells, first):
    found = read(as_csv([[*header, "Close"], *([*cells(hour), hour + 0.5] for hour in range(16, 8, -1))]))
    assert (found.timeline.labels[0], found.values.tolist()) == (first, [hour + 0.5 for hour in range(9, 17)])


def test_an_ambiguous_order_is_refused_until_something_settles_it():
    content = as_csv([["Date", "Close"], *([f"01/{month:02}/2020", 10.5] for month in range(1, 13))])
    with pytest.raises(InputError, match=r"Row 3 .*'01/02/2020'.*date_order=dmy` for 2020-02-01.*date_order=mdy"):
        read(content)
    assert read(content, date_order="dmy").timeline.labels[-1] == "2020-12-01"
    assert read(content, habits=Habits(date_format="mdy")).timeline.labels[-1] == "2020-01-12"


def test_an_ambiguous_mark_is_refused_until_something_settles_it():
    content = b"date;return\n2020-01-02;1,234\n2020-01-03;-2\n"
    with pytest.raises(InputError, match=r"Row 2 .*'1,234'.*decimal=point` for 1234.*decimal=comma` for 1.234"):
        read(content)
    assert read(content, decimal="comma").values[0] == 1.234
    assert read(content, habits=Habits(decimal="point")).values[0] == 1234
    assert read(b"date;return;other\n2020-01-02;1,234;0,5\n2020-01-03;-2;0,25\n").values[0] == 1.234


@pytest.mark.parametrize(("delimiter", "mark"), [(",", ","), (";", "."), ("\t", "."), (";", ",")])
def test_whole_prices_around_a_thousand_show_their_thousands_mark(delimiter, mark):
    content = as_csv(rows_of(write_price=lambda price: f"{price:,.0f}".replace(",", mark)), delimiter)
    assert read(content).values.tolist() == [round(price) for price in PRICES]


def test_a_mark_that_only_scales_the_prices_is_assumed_aloud():
    found = read(as_csv([["Date", "Close"], *([day, f"1,{200 + k}"] for k, day in enumerate(DAYS))], ";"))
    assert (found.values[0], [each.code for each in found.warnings]) == (1.2, ["decimal_assumed"])
