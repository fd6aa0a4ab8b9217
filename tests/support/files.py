"""One series of prices, written as people and programs write it."""

import csv
import io
from datetime import date

import numpy as np

from volserve.app.files.choosing import choose_column
from volserve.app.files.containers import open_sheets
from volserve.app.files.extraction import Habits, extract
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import FileLimits
from volserve.app.files.table_finding import choose_table

LIMITS = FileLimits(2**22, 100_000)
DAYS = [date.fromisoformat(day) for day in np.busday_offset("2019-11-04", np.arange(80)).astype(str)]
# They cross 1,000, so that only some have a thousands mark.
PRICES = (990 * np.exp(np.random.default_rng(3).normal(0.001, 0.01, len(DAYS)).cumsum())).round(2).tolist()


def rows_of(write_date=str, write_price=str, header=("Date", "Close")):
    return [list(header)] * bool(header) + [[write_date(d), write_price(p)] for d, p in zip(DAYS, PRICES, strict=True)]


def as_csv(rows, delimiter=",", end="\n", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(**sheets):
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def table_of(content, column=None, **fields):
    options = FileOptions(**fields)
    return choose_table(open_sheets(content, options, LIMITS), options, LIMITS, column)


def read(content, column=None, habits=None, **fields):
    table = table_of(content, column, **fields)
    return extract(table, choose_column(table, column, table.options.kind), habits or Habits())


def assert_is_the_series(found):
    assert found.kind == "prices"
    assert found.timeline.labels.tolist() == list(map(str, DAYS))
    np.testing.assert_allclose(found.values, PRICES, rtol=1e-14)


def european(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))
