"""A program that reads a workbook or a Parquet file from its input, and prints each sheet's rows as JSON.

It prints null for a file that is over the limits, and the count of its values if they are too many for a series.
"""

import io
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from datetime import date, time
from decimal import Decimal
from functools import partial
from typing import Any

Rows = list[list[Any]]
# Each one's name, whether it is hidden, and its rows.
Sheets = list[tuple[str, bool, Rows]]
# The same, with the number of cells and a way to get the rows.
_Entry = tuple[str, bool, int, Callable[[], Rows]]
_FORMER_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s"}


def read_workbook(content: bytes, most_cells: int) -> Sheets:
    from python_calamine import CalamineError

    try:
        return _within(_calamine_sheets(content), most_cells)
    except CalamineError as error:
        if content.startswith(b"PK") or "limit exceeded" in str(error):
            raise
        # Many programs write an xls that breaks the format's rules, which xlrd forgives.
        return _within(_xlrd_sheets(content), most_cells)


def _within(entries: Iterator[_Entry], most_cells: int) -> Sheets:
    """The visible sheets come first. A hidden one for which they leave no room is passed over."""
    sheets: Sheets = []
    for name, is_hidden, cells, rows in entries:
        if cells <= most_cells:
            most_cells -= cells
            sheets.append((name, is_hidden, rows()))
        elif not is_hidden:
            raise MemoryError
    return sheets


def _calamine_sheets(content: bytes) -> Iterator[_Entry]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    entries = [entry for entry in workbook.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    for entry in sorted(entries, key=lambda entry: entry.visible != SheetVisibleEnum.Visible):
        is_hidden = entry.visible != SheetVisibleEnum.Visible
        with suppress(CalamineError) if is_hidden else nullcontext():
            sheet = workbook.get_sheet_by_name(entry.name)
            last_row, last_column = sheet.end or (0, 0)
            cells = (last_row + 1) * (last_column + 1)
            yield entry.name, is_hidden, cells, partial(sheet.to_python, skip_empty_area=False)


def _xlrd_sheets(content: bytes) -> Iterator[_Entry]:
    import xlrd

    workbook = xlrd.open_workbook(file_contents=content, logfile=sys.stderr, ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return None
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Rows:
        return [list(map(value, row)) for row in sheet.get_rows()]

    for sheet in sorted(workbook.sheets(), key=lambda sheet: sheet.visibility):
        yield sheet.name, bool(sheet.visibility), sheet.nrows * sheet.ncols, partial(rows, sheet)


def read_parquet(content: bytes, most_bytes: int, most_cells: int, most_values: int) -> Sheets | int:
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    facts = file.metadata
    size = sum(facts.row_group(index).total_byte_size for index in range(facts.num_row_groups))
    if size > most_bytes or facts.num_rows * facts.num_columns > most_cells:
        raise MemoryError
    table, columns = file.read(use_threads=False), []
    if 0 < most_values < table.num_rows and (values := _fewest_values(table)) > most_values:
        return values
    for field, column in zip(table.schema, table.columns, strict=True):
        if (notes := field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
            columns.append(_periods(column.to_pylist(), json.loads(notes[b"ARROW:extension:metadata"])["freq"]))
            continue
        if pa.types.is_float32(column.type):
            # By way of its shortest spelling, 0.1 stays 0.1.
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
        columns.append(column.to_pylist())
    return [("", False, [table.column_names, *map(list, zip(*columns, strict=True))])]


def _fewest_values(table: Any) -> int:
    """In any column of numbers, without the rows that may repeat a date."""
    import pyarrow as pa
    from pyarrow import compute

    numbers = [each for each in table.columns if pa.types.is_floating(each.type)]
    dates = [each for each in table.columns if pa.types.is_temporal(each.type) or "string" in str(each.type)]
    repeats = min((len(each) - len(each.unique()) for each in dates), default=0)
    return min((compute.sum(compute.is_finite(each)).as_py() or 0 for each in numbers), default=0) - repeats


def _periods(ordinals: list[int | None], frequency: str) -> list[str | None]:
    """pandas stores a period as a count from 1970. It is spelt here as in pandas's CSV."""
    import pandas as pd

    frequency = re.sub(r"^[AHTS]\b", lambda former: _FORMER_FREQUENCIES[former[0]], frequency)
    periods = (None if each is None else pd.Period(ordinal=each, freq=frequency) for each in ordinals)
    # A year alone would pass for a number, and a fiscal quarter for the calendar's.
    return [each and str(each.start_time.date() if frequency[0] in "YQ" else each) for each in periods]


def _plain(value: object) -> float | str:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def main(form: str, most_bytes: int, most_cells: int, most_values: int) -> None:
    with suppress(ImportError):  # Windows has no such limits, and runs no service.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (2**30 + 16 * most_bytes,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    content = sys.stdin.buffer.read()
    try:
        if form == "parquet":
            text = json.dumps(read_parquet(content, most_bytes, most_cells, most_values), default=_plain)
        else:
            text = json.dumps(read_workbook(content, most_cells), default=_plain)
    except Exception as error:
        # The workbook's reader has a limit of its own, and no class of error for it.
        if not (isinstance(error, MemoryError) or "limit exceeded" in str(error)):
            raise
        text = "null"
    # One long text can stand in a million cells.
    sys.stdout.write(text if len(text) <= 4 * most_bytes else "null")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
