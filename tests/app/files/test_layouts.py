"""Tables in every container and arrangement, and the faults that must not pass in silence."""

import gzip
import io
import json
import zipfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.files import DAYS, LIMITS, PRICES, as_csv, as_xlsx, assert_is_the_series, read, rows_of, table_of
from volserve.app.files.choosing import choose_instruments
from volserve.app.http.problems import ProblemError
from volserve.estimation.errors import InputError

SHARED = Path(__file__).parents[4] / "shared"
HEADER, *ROWS = rows_of(write_price=float)
WIDE = [[day, price + 1, price + 2, price, 1000 + k] for k, (day, price) in enumerate(ROWS)]
FIELDS = ["Date", "Open", "High", "Close", "Volume"]
FRAME = pd.DataFrame({"Open": np.add(PRICES, 1), "Close": PRICES}, index=pd.DatetimeIndex(DAYS, name="Date"))

LAYOUTS = {
    "titles and footers": [["Report"], ["2021-05-06"], [], HEADER, *ROWS, [], ["Total", 1e5], ["2021-05-06"]],
    "details above": [["Field", "Close"], ["Decimals", 2], ["Exported", "2021-05-06"], [], FIELDS, *WIDE],
    "a row of units": [FIELDS, ["", "USD", "USD", "USD", "shares"], *WIDE],
    "a row of groups": [["", "Prices", "", "", "Trading"], FIELDS, *WIDE],
    "three header rows": [["Price", *FIELDS[1:]], ["Ticker", *["X"] * 4], ["Date", *[""] * 4], *WIDE],
    "empty rows": [HEADER, *ROWS[:9], [], ["", ""], ["  "], *ROWS[9:], ["", ""]],
    "two files joined": [HEADER, *ROWS[:50], HEADER, *ROWS[40:]],
    "a second table": [HEADER, *ROWS, [], ["Equal weights"], HEADER, *([day, 2 * p] for day, p in ROWS)],
    "columns reversed": [row[::-1] for row in (FIELDS, *WIDE)],
    "row numbers": [["", *HEADER[:1], "XYZ"], *([k, *row] for k, row in enumerate(ROWS))],
    "adjusted close": [["Date", "Close", "Adj. Close*"], *([day, 2 * p, p] for day, p in ROWS)],
    "a previous close": [["Date", "Prev Close", "Close Price"], *([day, 2 * p, p] for day, p in ROWS)],
    "prefixed fields": [["Date", *(f"X.{name}" for name in FIELDS[1:])], *WIDE],
    "opening and closing times": [
        ["open_time", "close", "close_time"],
        *([*row, 10**12 + k] for k, row in enumerate(ROWS)),
    ],
    "a constant date": [["As of", *HEADER, "Ticker"], *(["2021-05-06", *row, "X"] for row in ROWS)],
    "comments": [["# a note"], HEADER, *ROWS[:5], ["# checked", 3], *ROWS[5:]],
    "a trailing separator": [[*row, ""] for row in (HEADER, *ROWS)],
}


def as_xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for index, row in enumerate(rows_of(lambda day: day, float)):
        sheet.write(index, 0, row[0], style)
        sheet.write(index, 1, row[1])
    book.save(buffer)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def as_json(document):
    return json.dumps(document).encode()


CONTAINERS = {
    "xlsx": lambda: as_xlsx(Notes=[["Prices of X"], ["Rows", 80]], Data=rows_of(lambda day: day, float)),
    "xls": as_xls,
    "parquet": FRAME.to_parquet,
    "parquet in single precision, with a zone": FRAME.astype("float32").tz_localize("Asia/Tokyo").to_parquet,
    "zip": lambda: zipped(prices=as_csv(rows_of())),
    "gzip": lambda: gzip.compress(as_csv(rows_of())),
    "spaces": lambda: "\n".join(f"  {day}   {price}" for day, price in rows_of()).encode(),
    "a code fence": lambda: b"```json\n" + as_json(dict(ROWS)) + b"\n```\n",
    "a separator's hint": lambda: b"sep=;\n" + as_csv(rows_of(), ";"),
    **{
        f"json {form}": lambda form=form: FRAME.to_json(orient=form, date_format="iso").encode()
        for form in ("columns", "index", "split", "table")
    },
    "json lines": lambda: FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso").encode(),
    "json pairs": lambda: as_json({"prices": ROWS, "market_caps": [[day, 1.5] for day, _ in ROWS]}),
    "json by date": lambda: as_json(dict(ROWS)),
    "json nested": lambda: as_json({"result": [{"date": [d for d, _ in ROWS], "quote": [{"close": PRICES}]}]}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_is_the_series(read(as_csv(LAYOUTS[name])))


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name):
    assert_is_the_series(read(CONTAINERS[name]()))


def test_what_was_skipped_is_reported():
    reading = table_of(as_csv(LAYOUTS["titles and footers"])).reading("ymd")
    assert [(each.row, each.text) for each in reading.skipped] == [
        (1, "Report"), (2, "2021-05-06"), (4, "Date, Close"), (86, "Total, 100000.0"), (87, "2021-05-06"),
    ]  # fmt: skip
    assert (reading.rows, reading.columns, reading.separator) == (80, ["Close"], "comma")


def with_row(row):
    return as_csv([HEADER, *ROWS[:9], row, *ROWS[10:]])


FAULTS = {
    "a word for a number": (with_row([DAYS[9], "about 990"]), r"Row 11 .*'about 990'.*`missing`"),
    "a price of zero": (with_row([DAYS[9], 0]), r"Row 11 .*positive.*`missing=0`"),
    "infinity": (with_row([DAYS[9], "1e999"]), "Row 11 .*finite"),
    "two decimal marks": (with_row([DAYS[9], "990,5"]), "Row 2 .*row 11.*`decimal`"),
    "two currencies": (b"Date,Close\n2020-01-02,$1.5\n2020-01-03,EUR 1.5\n", "Row 2 .*row 3.*units"),
    "no such day": (with_row(["2019-11-31", 990]), "Row 11 .*no such date"),
    "a broken date": (with_row(["2019-11-1x", 990]), "Row 11 .*'2019-11-1x'"),
    "a broken last date": (as_csv([HEADER, *ROWS, ["2020-02-2", 9.5], ["20200-02-25", 9.5]]), "Row 83"),
    "no date": (with_row(["", 990]), "Row 11 .*no date"),
    "a date twice": (with_row([DAYS[8], 990]), "Rows 10 and 11 .*2019-11-14"),
    "both orders": (b"Date,Close\n13/01/2020,1.5\n01/14/2020,1.5\n", "(?i)row 2.*row 3|row 3.*row 2"),
    "half converted": (b"Date,Close\n2020-10-01,1.5\n13/01/2020,1.5\n", "swapped day and month"),
    "bare thousands": (as_csv([HEADER]) + b"2020-01-02,999.5\n2020-01-03,1,001.5\n", "Row 3 has 3 fields"),
    "a cut download": (as_csv([FIELDS, *WIDE])[:-9], "Row 81 .*cut short"),
    "an open quote": (as_csv([HEADER]) + b'2020-01-02,"1.5\n2020-01-03,1.6\n', "Row 2 .*quotation"),
    "two instruments": (as_csv([["Date", "AAPL", "LOW"], *([*row, 5.5] for row in ROWS)]), "`column`.*'AAPL', 'LOW'"),
    "a bank called Close": (as_csv([["Date", "Close Brothers", "X"], *([*row, 5.5] for row in ROWS)]), "`column`"),
    "no header": (as_csv(WIDE), "`column` among 2, 3, 4, 5"),
    "instruments in rows": (
        as_csv([[*HEADER, "Ticker"], *([*row, "AB"[k > 9]] for k, row in enumerate(ROWS))]),
        "book",
    ),
    "a date for each": (as_csv([HEADER * 2, *(a + b for a, b in pairwise(ROWS))]), "`date_column`"),
    "unknown dates": (
        as_csv([["When", "Close"], *([f"day {k}", p] for k, p in enumerate(PRICES))]),
        "date_column=none",
    ),
    "numbered days": (as_csv([HEADER, *enumerate(PRICES)]), "date_column=none"),
    "a spread": (as_csv([["Date", "XY"], *([day, p - 1000] for day, p in ROWS)]), "`kind=returns`"),
    "a header alone": (as_csv([HEADER]), "no rows"),
    "nothing": (b"", "empty"),
    "a web page": (b"<!DOCTYPE html><p>Sign in", "web page"),
    "a picture": (bytes(range(256)) * 9, "neither text"),
    "broken JSON": (b'[{"date": "2020-01-02",}]', "line 1, column"),
    "a broken workbook": (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    "two sheets": (as_xlsx(A=rows_of(), B=rows_of()), "'A', 'B'.*`sheet`"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults_are_named(name):
    content, pattern = FAULTS[name]
    with pytest.raises(InputError, match=pattern):
        read(content)


def test_the_options_settle_what_was_refused():
    assert read(FAULTS["a price of zero"][0], missing=["0"]).values.size == 79
    assert read(FAULTS["a word for a number"][0], missing=["About 990"]).values.size == 79
    assert read(FAULTS["unknown dates"][0], date_column="none").values.tolist() == PRICES
    second = read(FAULTS["a date for each"][0], date_column="3")
    assert (second.timeline.labels[0], second.values[0]) == (str(DAYS[1]), PRICES[1])
    assert_is_the_series(read(FAULTS["no header"][0], "4"))
    assert_is_the_series(read(FAULTS["two instruments"][0], "aapl"))
    assert_is_the_series(read(FAULTS["two sheets"][0], sheet="B"))
    assert_is_the_series(read(as_csv(rows_of(header=("Дата", "Цена")), encoding="cp1251"), "Цена", encoding="cp1251"))


@pytest.mark.parametrize("header", ["return\n", ""])
def test_a_lone_column_has_no_dates(header):
    found = read(f"{header}0,5\n-0,25\n1\n".encode(), kind="returns")
    assert (found.values.tolist(), found.timeline, found.warnings[0].code) == ([0.5, -0.25, 1], None, "no_dates")


def test_what_unpacks_past_the_limit_is_refused():
    filler = bytes(LIMITS.unpacked_bytes + 1)
    far_cell = as_xlsx(A=[HEADER, {"XFD": 1}])
    with zipfile.ZipFile(io.BytesIO(far_cell)) as archive:
        members = {name: archive.read(name).replace(b'"XFD2"', b'"XFD1048576"') for name in archive.namelist()}
    repeats = pd.DataFrame({"Close": np.ones(LIMITS.cells + 1)}).to_parquet()
    for content in (zipped(**members, filler=filler), gzip.compress(filler), zipped(**members), repeats):
        with pytest.raises(ProblemError, match="413: The file unpacks"):
            read(content)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["Date", "AAPL", "LOW", "7203"], *([*r, 5.5, 6.5] for r in ROWS)], {"AAPL": 2, "LOW": 3, "7203": 4}),
        ([["", 7203, 6758], *([*r, 5.5] for r in ROWS)], {"7203": 2, "6758": 3}),
        ([["Price", "Close", "Close", "Open", "Open"], ["Ticker", *"ABAB"], ["Date"], *WIDE], {"A": 2, "B": 3}),
        ([["", "A", "", "B", ""], ["Date", "Open", "Close", "Open", "Close"], *WIDE], {"A": 3, "B": 5}),
        ([["Date", "BRK.B.Open", "BRK.B.Close", "KO.Open", "KO.Close"], *WIDE], {"BRK.B": 3, "KO": 5}),
        ([["Symbol", *FIELDS], *([name, *row] for name in "AB" for row in WIDE)], {"A": 5, "B": 5}),
    ],
)
def test_a_books_instruments(rows, expected):
    found = choose_instruments(table_of(as_csv(rows)), [], None)
    assert {each.name: each.column.position for each in found} == expected


PIECES = [
    "2020-01-02",
    "1/2/20",
    "43831",
    "1.5",
    "1,5",
    "-",
    "Date",
    "Close",
    "09:30",
    *',;\t\n\n\n" {}[]:',
    "1e999",
    "é",
]


@settings(max_examples=600)
@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map(lambda parts: "".join(parts).encode())
)
def test_anything_is_read_or_refused(content):
    with suppress(InputError, ProblemError):
        assert np.isfinite(read(content).values).all()


@pytest.mark.skipif(not SHARED.exists(), reason="the vendors' files are not at hand")
def test_the_vendors_files():
    for case in json.loads((SHARED / "reference" / "files.json").read_text()):
        found = read((SHARED / "data" / "vendor" / case["file"]).read_bytes(), **case["query"])
        returns = 100 * np.diff(np.log(found.values)) if found.kind == "prices" else found.values
        assert (returns.size, found.timeline.labels[-1][:10]) == (case["observations"], case["last_date"]), case["file"]
        assert returns @ returns == pytest.approx(case["sum_of_squares"], abs=1e-3), case["file"]
