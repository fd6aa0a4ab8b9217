"""Refuses a file that is sure to be too large, before its dates and numbers are read: that takes seconds."""

from dataclasses import replace

from volserve.app.files.choosing import choose_column
from volserve.app.files.date_finding import cell_at
from volserve.app.files.extraction import Habits, extract
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import FileLimits, Sheet, too_many_returns
from volserve.app.files.table_finding import choose_table
from volserve.estimation.errors import InputError

# Twice what a spreadsheet holds.
MOST_COLUMNS = 32_768
_HEAD_ROWS = 500


def check_width(sheet: Sheet) -> None:
    if (width := max(map(len, sheet.rows), default=0)) > MOST_COLUMNS:
        raise InputError(
            f"The file has {width:,} columns, and at most {MOST_COLUMNS:,} are searched. Name the `column` to read, "
            "or send the file in parts. If each row is a series, transpose it."
        )


def check_length(sheet: Sheet, options: FileOptions, limits: FileLimits, column: str | None) -> None:
    """Its first rows show the column and its kind. The count is a lower bound, so a file that fits always passes."""
    if limits.returns is None or len(sheet.rows) <= limits.returns or options.missing:
        return
    try:
        head = choose_table([replace(sheet, rows=sheet.rows[:_HEAD_ROWS], ends_mid_line=False)], options, limits, None)
        chosen = choose_column(head, column, options.kind)
        kind = extract(head, chosen, Habits()).kind
    except InputError:
        return
    at, dates = chosen.position - 1, head.date_column
    rows = [row for row in sheet.rows[head.row_index(0) :] if str(cell_at(row, at))[-1:].isdigit()]
    values = len({(cell_at(row, dates.position - 1), row[at]) for row in rows}) if dates else len(rows)
    if (count := values - (kind != "returns")) > limits.returns:
        raise too_many_returns(count, limits.returns)
