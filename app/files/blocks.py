"""Sheets in which each instrument has a block of columns with its own dates, as Bloomberg's BDH fills them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise

from volserve.app.files.date_cells import split_date
from volserve.app.files.date_finding import TOP_ROWS, DateColumn, cell_at
from volserve.app.files.date_numbers import NumberFormat, as_float, number_format
from volserve.app.files.number_cells import is_number
from volserve.app.files.sheets import Cell, Sheet, as_text
from volserve.app.files.vocabulary import event_of, names_side_dates, plain

_Rows = Sequence[Sequence[Cell]]
_JUDGED_CELLS = 30


def split_blocks(sheet: Sheet, dates: DateColumn) -> list[Sheet]:
    """Empty if these dates serve all the columns."""
    rows = sheet.rows
    # A short history may stand at the top, at the bottom, or beside the same dates of the others.
    sample = [*rows[:TOP_ROWS], *rows[TOP_ROWS :: max(len(rows) // TOP_ROWS, 1)], *rows[-3:]]
    starts = [dates.index, *(k for k in range(max(map(len, sample))) if _begins_block(sample, dates, k))]
    if all(_repeats(rows, dates, k) for k in starts[1:]):
        return []
    return [
        replace(sheet, rows=[row[start:stop] for row in rows], first_column=start)
        for start, stop in pairwise([*sorted(starts), None])
    ]


def _repeats(rows: _Rows, dates: DateColumn, index: int) -> bool:
    """Whether that column has dates, and each is the one beside it."""
    pairs = [(cell_at(row, dates.index), cell_at(row, index)) for row in rows]
    has_own = any(ours != theirs and _is_date(theirs, dates.numbers) for ours, theirs in pairs)
    return not has_own and any(_is_date(theirs, dates.numbers) for _, theirs in pairs)


def _is_date(cell: Cell, numbers: NumberFormat | None) -> bool:
    if (value := as_float(cell)) is None:
        return split_date(cell) is not None
    return numbers is not None and numbers.split(value) is not None


def _begins_block(rows: _Rows, dates: DateColumn, index: int) -> bool:
    cells = list(islice((cell for row in rows if (cell := cell_at(row, index)) != ""), _JUDGED_CELLS))
    headers = [cell for cell in cells[:5] if isinstance(cell, str) and not cell[0].isdigit()]
    if index == dates.index or any(event_of(header)[0] or names_side_dates(header) for header in headers):
        return False
    is_namesake = dates.named_at is not None and _are_namesakes(rows[dates.named_at], dates.index, index)
    numbers = dates.numbers
    # Prices can be as large as serials, and a bar's closing time is no other instrument's.
    if numbers and not is_namesake and (numbers.name == "epoch" or number_format(cells, is_named=False) is not numbers):
        numbers = None
    count = len({cell for cell in cells if _is_date(cell, numbers)})
    # Values that have lost their dates must not take their neighbour's.
    has_lost_dates = is_namesake and not count and any(is_number(cell_at(row, index + 1)) for row in rows)
    if count < (1 if is_namesake else 2) and not has_lost_dates:
        return False
    first, last = sorted((index, dates.index))
    has_values_after = is_namesake or any(is_number(cell_at(row, last + 1)) for row in rows)
    return has_values_after and any(is_number(cell) for row in rows for cell in row[first + 1 : last])


def _are_namesakes(header: Sequence[Cell], one: int, other: int) -> bool:
    """pandas numbers a repeated header: Date, Date.1."""
    ours, theirs = (plain(as_text(cell_at(header, k))).rstrip("0123456789 ") for k in (one, other))
    return ours == theirs
