"""Finds the column that holds a sheet's dates, and any column that adds their time of day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from volserve.app.files.date_cells import DateParts, read_time, split_date
from volserve.app.files.date_numbers import NumberFormat, as_float, number_format
from volserve.app.files.number_cells import is_number
from volserve.app.files.sheets import Cell, as_text
from volserve.app.files.vocabulary import names_dates, names_side_dates, plain
from volserve.estimation.errors import InputError

# Headers are looked for this far down.
TOP_ROWS = 200
_SAMPLED_CELLS, _WIDEST_SEARCH = 20_000, 3000


@dataclass(frozen=True)
class DateColumn:
    index: int
    # Its header's row, if that says "date" or was asked for.
    named_at: int | None
    numbers: NumberFormat | None
    rank: tuple[int, ...] = ()
    # A column of other dates whose header has as good a claim.
    rival: int | None = None

    def split(self, row: Sequence[Cell]) -> DateParts | None:
        cell = cell_at(row, self.index)
        if self.numbers and (value := as_float(cell)) is not None:
            return self.numbers.split(value)
        return split_date(cell)


def cell_at(row: Sequence[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else ""


def find_date_column(rows: Sequence[Sequence[Cell]], wanted: str | None) -> DateColumn | None:
    filled = [row for row in rows if any(row)]
    width = min(max(map(len, filled), default=0), _WIDEST_SEARCH)
    count = min(max(_SAMPLED_CELLS // max(width, 1), 20), 150)
    # Neighbours, so that their steps show.
    middle = max(len(filled) - count, 0) // 2
    sample = filled if len(filled) <= 2 * count else filled[middle : middle + count]
    least = sum(any(map(is_number, row)) for row in sample) / 2
    found = [each for index in range(width) if (each := _judge(rows, sample, index, wanted, least))]
    if not found:
        if wanted:
            raise InputError(f"`date_column` is {wanted!r:.40}, but no column of dates has that header or position.")
        return None
    best = max(found, key=lambda each: each.rank)
    if best.numbers and best.numbers.name == "epoch":
        # The unit may change anywhere in the column.
        numbers = number_format([cell_at(row, best.index) for row in filled], is_named=True)
        best = replace(best, numbers=numbers or best.numbers)
    rivals = [
        each for each in found if each is not best and each.named_at is not None and each.rank[:4] == best.rank[:4]
    ]
    return replace(best, rival=next((each.index for each in rivals if _days_differ(sample, best, each)), None))


def _judge(
    rows: Sequence[Sequence[Cell]], sample: Sequence[Sequence[Cell]], index: int, wanted: str | None, least: float
) -> DateColumn | None:
    top = [(k, cell) for k, row in enumerate(rows[:TOP_ROWS]) if (cell := cell_at(row, index))]
    words = [(k, cell) for k, cell in top if isinstance(cell, str) and not cell[0].isdigit()]
    named_at = next((k for k, cell in words if (plain(cell) == plain(wanted) if wanted else names_dates(cell))), None)
    if wanted and named_at is None and wanted != str(index + 1):
        return None
    is_named, cells = bool(wanted) or named_at is not None, [cell_at(row, index) for row in sample]
    texts, numbers = [cell for cell in cells if not is_number(cell) and split_date(cell)], None
    if len(texts) <= len(cells) / 2 and (numbers := number_format(cells, is_named=is_named)):
        dates = [cell for cell in cells if is_number(cell)]
        numbers = numbers if len(dates) > len(texts) else None
    dates = dates if numbers else texts
    if len(dates) < (1 if is_named else max(least, 1)):
        return None
    is_plain_date = any(plain(cell) == "date" for _, cell in words)
    is_side = any(names_side_dates(cell) for k, cell in words if k == named_at)
    rank = (len(set(dates)) > 1, is_named, not is_side, is_plain_date, numbers is None, len(set(dates)), -index)
    return DateColumn(index, named_at, numbers, rank)


def _days_differ(rows: Sequence[Sequence[Cell]], one: DateColumn, other: DateColumn) -> bool:
    """On most rows. A bar's opening and closing times may lie on either side of a midnight."""
    pairs = [(ours, theirs) for row in rows if (ours := one.split(row)) and (theirs := other.split(row))]
    differing = sum(
        ours.readings != theirs.readings and not (ours.time + theirs.time).strip("0:.") for ours, theirs in pairs
    )
    return differing > len(pairs) / 2


def read_times(cells: Sequence[Cell], header: str) -> list[str] | None:
    """The times of day in a column that holds nothing else."""
    if plain(header) == "time" and all(as_text(cell).isdigit() and len(as_text(cell)) <= 6 for cell in cells):
        width = 6 if any(len(as_text(cell)) > 4 for cell in cells) else 4
        digits = [as_text(cell).zfill(width).ljust(6, "0") for cell in cells]
        return [f"{each[:2]}:{each[2:4]}:{each[4:]}" for each in digits]
    if not cells or not read_time(cells[0]):
        return None
    times = [read_time(cell) or "" for cell in cells]
    return times if all(times) else None
