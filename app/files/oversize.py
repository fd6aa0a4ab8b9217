"""Refuses a file that is sure to be too large, before its dates and numbers are read: that takes seconds."""

import re
from dataclasses import dataclass, replace

from volserve.app.files.choosing import choose_column
from volserve.app.files.containers import open_sheets
from volserve.app.files.date_finding import cell_at
from volserve.app.files.delimited import SEPARATORS
from volserve.app.files.extraction import Habits, extract
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import FileLimits, Sheet, too_many_returns
from volserve.app.files.table_finding import choose_table
from volserve.estimation.errors import InputError

# Twice what a spreadsheet holds.
MOST_COLUMNS = 32_768
_HEAD_ROWS, _HEAD_BYTES = 500, 2**14


def check_width(sheet: Sheet) -> None:
    if (width := max(map(len, sheet.rows), default=0)) > MOST_COLUMNS:
        raise InputError(
            f"The file has {width:,} columns, and at most {MOST_COLUMNS:,} are searched. Name the `column` to read, "
            "or send the file in parts. If each row is a series, transpose it."
        )


def check_lines(content: bytes, options: FileOptions, limits: FileLimits, column: str | None) -> None:
    """`check_length` for a plain text, which need not even be split."""
    start = content[: content.rfind(b"\n", 0, _HEAD_BYTES) + 1]
    if not (most := limits.returns) or content.count(b"\n") < most or b"\0" in start or b'"' in content[len(start) :]:
        return
    try:
        sheet = open_sheets(start, options, limits)[0]
    except InputError:
        return
    if sheet.separator in (None, "space") or not (head := _Head.of(sheet, options, limits, column)):
        return
    mark = re.escape(SEPARATORS.get(sheet.separator or "none", "\x1f").encode())
    data, cell = content.split(b"\n", sheet.number(head.first_row) - 1)[-1], rb"[^%b\r\n]*+" % mark

    def cells(at: int, ending: bytes = b"") -> list[bytes]:
        return re.findall(rb"(?m)^(?:%b%b){%d}(%b)%b" % (cell, mark, at, cell, ending), data)

    dates = [] if head.dates_at is None else cells(head.dates_at, rb"(?<=\S)")
    repeats = len(dates) - len(set(dates))
    if (count := len(cells(head.values_at, rb"(?<=\d)")) - repeats - head.has_first_price) > most:
        raise too_many_returns(count, most)


def check_length(sheet: Sheet, options: FileOptions, limits: FileLimits, column: str | None) -> None:
    """The count is a lower bound, so a file that fits always passes."""
    if limits.returns and len(sheet.rows) > limits.returns and (head := _Head.of(sheet, options, limits, column)):
        at, dates_at = head.values_at, head.dates_at
        rows = [row for row in sheet.rows[head.first_row :] if str(cell_at(row, at))[-1:].isdigit()]
        values = len(rows) if dates_at is None else len({(cell_at(row, dates_at), row[at]) for row in rows})
        if (count := values - head.has_first_price) > limits.returns:
            raise too_many_returns(count, limits.returns)


@dataclass(frozen=True)
class _Head:
    """What a file's first rows show of the rest."""

    first_row: int
    values_at: int
    dates_at: int | None
    has_first_price: bool

    @classmethod
    def of(cls, sheet: Sheet, options: FileOptions, limits: FileLimits, column: str | None) -> "_Head | None":
        """None leaves the verdict, or the fault, to the whole reading."""
        if options.missing:
            return None
        try:
            head = replace(sheet, rows=sheet.rows[:_HEAD_ROWS], ends_mid_line=False)
            table = choose_table([head], options, limits, None)
            chosen = choose_column(table, column, options.kind)
            kind = extract(table, chosen, Habits()).kind
        except InputError:
            return None
        dates_at = table.date_column.position - 1 if table.date_column else None
        return cls(table.row_index(0), chosen.position - 1, dates_at, kind != "returns")
