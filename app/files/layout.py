"""Tells a sheet's rows of data from its titles, headers, notes and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from volserve.app.files.date_cells import DateParts
from volserve.app.files.date_finding import DateColumn, cell_at
from volserve.app.files.number_cells import is_missing, is_number
from volserve.app.files.sheets import UNSAVED_FORMULA, Cell, Sheet, as_text, quote, unsaved_formula
from volserve.app.files.vocabulary import names_a_total
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

# Mostly digits: meant as a date, though it is none.
_BROKEN_DATE = re.compile(r"\d[^a-zA-Z]*([a-zA-Z]{1,4}[^a-zA-Z]*)?")


@dataclass(frozen=True)
class Layout:
    # Indices into the sheet's rows.
    data: list[int]
    dates: list[DateParts] | None
    warnings: tuple[Notice, ...] = ()


def dated_layout(sheet: Sheet, column: DateColumn) -> Layout:
    rows = sheet.rows
    dates = {index: parts for index, row in enumerate(rows) if (parts := column.split(row))}

    def has_values(index: int) -> bool:
        return any(is_number(cell) for k, cell in enumerate(rows[index]) if k != column.index)

    # The date of the export may stand above the header, or below the table.
    above = [index for index in list(dates)[:4] if index < (column.named_at or 0)]
    data = list(dates)[len(above) if len(above) < min(4, len(dates)) else 0 :]
    while len(data) > 1 and data[1] > data[0] + 1 and not has_values(data[0]):
        del data[0]
    while len(data) > 1 and data[-2] < data[-1] - 1 and not has_values(data[-1]):
        del data[-1]
    end, warnings = _table_end(sheet, column, data)
    data = [index for index in data if index < end]

    head = [row for row in rows[: data[0]] if any(row)][-20:]
    for index in range(end):
        if index in dates or not has_values(index) or (index > data[0] and rows[index] in head):
            continue
        label = as_text(cell_at(rows[index], column.index))
        if names_a_total(label) or (as_text(rows[index][0]).startswith("#") and not is_missing(rows[index][0])):
            continue
        if label == UNSAVED_FORMULA:
            raise unsaved_formula(f"The date in row {sheet.number(index)}")
        if data[0] < index < data[-1] or (_BROKEN_DATE.fullmatch(label) and index >= data[0] - 1):
            fault = f"{quote(label)} is not a date like {quote(rows[data[0]][column.index])}" if label else "no date"
            raise InputError(f"Row {sheet.number(index)} has values, but {fault}. Correct or remove that row.")
        if index > data[-1] and not warnings:
            message = f"Row {sheet.number(index)}, below the table, has a number but no date, and was skipped."
            warnings = (Notice("rows_skipped", message),)
    return Layout(data, [dates[index] for index in data], warnings)


def _table_end(sheet: Sheet, column: DateColumn, data: Sequence[int]) -> tuple[int, tuple[Notice, ...]]:
    """A header that comes again under a title begins another table, unless the dates go on."""
    rows, first = sheet.rows, data[0]
    header, is_data = rows[first - 1] if first else [], set(data)
    for index in range(first + 2, len(rows) - 1):
        is_titled = rows[index] == header and any(header) and any(rows[index - 1]) and index - 1 not in is_data
        if is_titled and (index + 1 not in is_data or rows[index + 1][column.index] == rows[first][column.index]):
            message = f"Another table begins at row {sheet.number(index)}. Only the first was read."
            return index, (Notice("rows_skipped", message),)
    return len(rows), ()


def undated_layout(sheet: Sheet, *, is_asked_for: bool) -> Layout:
    """Unasked, only for a table of nothing but numbers: any other column might be dates that were not understood."""
    numeric = [index for index, row in enumerate(sheet.rows) if _is_mostly_numbers(row, is_asked_for)]
    if not numeric:
        if formulas := [index for index, row in enumerate(sheet.rows) if UNSAVED_FORMULA in row]:
            raise unsaved_formula(f"A cell in row {sheet.number(formulas[0])}")
        raise InputError(
            "The file has no rows with both a date and a number. Check that it holds data. If its dates were not "
            "understood, write them like 2024-03-01; if it has none, add `date_column=none`."
        )
    return Layout([index for index in range(numeric[0], numeric[-1] + 1) if any(map(as_text, sheet.rows[index]))], None)


def _is_mostly_numbers(row: Sequence[Cell], allows_text: bool) -> bool:
    present = [is_number(cell) for cell in row if not is_missing(cell)]
    return any(present) and (all(present) or (allows_text and not names_a_total(as_text(row[0]))))


def check_widths(sheet: Sheet, data: Sequence[int], header: int | None) -> None:
    """An unquoted separator inside a number shifts every later field of its row."""
    if sheet.format != "text":
        return
    rows = sheet.rows
    usual = Counter(len(rows[index]) for index in data).most_common(1)[0][0]
    width = usual if header is None else len(rows[header])
    while header is not None and width > usual and rows[header][width - 1] == "":
        width -= 1
    for index in data:
        row = rows[index]
        is_cut = len(row) < usual and (header is None or (index == len(rows) - 1 and sheet.ends_mid_line))
        if any(row[width:]) or is_cut:
            expected = f"most have {usual}" if header is None or is_cut else f"the header has {width}"
            raise InputError(
                f"Row {sheet.number(index)} has {len(row)} fields, but {expected}. The file may be cut short, or a "
                "number may hold the `separator`: put such numbers in quotes."
            )
