"""Finds a file's table: the sheet that holds it, and its blocks if each instrument has its own dates."""

from collections.abc import Sequence
from contextlib import suppress

from volserve.app.files.blocks import split_blocks
from volserve.app.files.date_finding import find_date_column
from volserve.app.files.number_cells import is_number
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import UNSAVED_FORMULA, FileLimits, Sheet, as_text
from volserve.app.files.table import Table
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

# A sheet with fewer rows of numbers may be a cover.
_LONGEST_COVER = 10


def choose_table(sheets: Sequence[Sheet], options: FileOptions, limits: FileLimits, column: str | None) -> Table:
    return only_table(choose_tables(sheets, options, limits, column))


def only_table(tables: Sequence[Table]) -> Table:
    if len(tables) > 1:
        first, second = sorted((table.sheet.first_column or 0) + 1 for table in tables)[:2]
        raise InputError(
            f"Columns {first} and {second} hold different dates, each for the values beside it. Give one's position "
            "as `date_column`, to read it and the columns after it. Send the file to /v1/series/book to read them all."
        )
    return tables[0]


def choose_tables(sheets: Sequence[Sheet], options: FileOptions, limits: FileLimits, column: str | None) -> list[Table]:
    """Of a workbook: the sheet asked for, or else the only one with data. A hidden one is the last resort."""
    if options.sheet is not None:
        if not (named := [sheet for sheet in sheets if (sheet.name or "").casefold() == options.sheet.casefold()]):
            raise InputError(f"`sheet` is {options.sheet!r:.40}, but the workbook's sheets are {_listed(sheets)}.")
        return _tables(named[0], options, limits)
    visible, hidden = ([sheet for sheet in sheets if sheet.is_hidden == each] for each in (False, True))
    shown = max(map(_length, visible), default=0) if hidden else 0
    longer = [sheet for sheet in hidden if _length(sheet) > max(shown, 1)]
    if not longer:
        return _tables(_only_sheet(visible or hidden, column), options, limits)
    if shown < _LONGEST_COVER and not any(_has_table(sheet, options, limits) for sheet in visible):
        tables = _tables(sheet := _only_sheet(longer, column), options, limits)
        message = f"The visible sheets hold no data, so the hidden sheet {sheet.name!r} was read."
    else:
        tables = _tables(sheet := _only_sheet(visible, column), options, limits)
        message = f"The sheet {sheet.name!r} was read. The hidden {_listed(longer)} has more rows: name it in `sheet`."
    tables[0].warnings.append(Notice("hidden_sheet", message))
    return tables


def _only_sheet(sheets: Sequence[Sheet], column: str | None) -> Sheet:
    # A sheet of notes is short. One that is long and faulty must not be passed over in silence.
    lengths = list(map(_length, sheets)) if len(sheets) > 1 else [1]
    sheets = [sheet for sheet, length in zip(sheets, lengths, strict=True) if length >= max(lengths) / 10]
    if column and len(sheets) > 1:
        wanted = column.casefold()
        sheets = [s for s in sheets if any(as_text(c).casefold() == wanted for r in s.rows[:50] for c in r)] or sheets
    if len(sheets) > 1 and max(lengths):
        raise InputError(
            f"Several {'hidden ' * sheets[0].is_hidden}sheets hold data: {_listed(sheets)}. Choose a `sheet`."
        )
    return sheets[0]


def _tables(sheet: Sheet, options: FileOptions, limits: FileLimits) -> list[Table]:
    if sheet.is_hidden:
        limits.check(len(sheet.rows), 0)
    dates = None if options.is_undated else find_date_column(sheet.rows, options.date_column)
    if dates is None or not (blocks := split_blocks(sheet, dates)):
        return [Table(sheet, options, limits, dates)]
    if options.date_column:
        blocks = [block for block in blocks if block.first_column == dates.index]
    return [_block_table(block, options, limits) for block in blocks]


def _block_table(block: Sheet, options: FileOptions, limits: FileLimits) -> Table:
    try:
        dates = find_date_column(block.rows, "1")
    except InputError:
        dates = None
    if dates is None or not (table := Table(block, options, limits, dates)).columns:
        raise InputError(
            f"Each instrument seems to have its own dates, but column {(block.first_column or 0) + 1} lacks either its "
            "dates or the values after them. Put each instrument's dates before its values, or give a `date_column`."
        )
    return table


def _has_table(sheet: Sheet, options: FileOptions, limits: FileLimits) -> bool:
    with suppress(InputError):
        table = _tables(sheet, options, limits)[0]
        return table.is_dated and any(column.is_numeric and column.heading.labels for column in table.columns)
    return False


def _length(sheet: Sheet) -> int:
    return sum(any(map(is_number, row)) or UNSAVED_FORMULA in row for row in sheet.rows)


def _listed(sheets: Sequence[Sheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets[:20])
