"""A program that reads a workbook or a Parquet file from its input, and prints each sheet's rows as JSON.

It prints null for a file that is over the limits.
"""

import io
import json
import resource
import sys
from datetime import date, time
from decimal import Decimal
from typing import Any

Sheets = dict[str, list[list[Any]]]


def read_workbook(content: bytes, most_bytes: int, most_cells: int) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(entry.name)
            last_row, last_column = sheet.end or (0, 0)
            if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
                raise MemoryError
            sheets[entry.name] = sheet.to_python(skip_empty_area=False)
    return sheets


def read_parquet(content: bytes, most_bytes: int, most_cells: int) -> Sheets:
    import pyarrow as pa
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content), pre_buffer=False)
    facts = file.metadata
    size = sum(facts.row_group(index).total_byte_size for index in range(facts.num_row_groups))
    if size > most_bytes or facts.num_rows * facts.num_columns > most_cells:
        raise MemoryError
    table, columns = file.read(use_threads=False), []
    for column in table.columns:
        if pa.types.is_float32(column.type):
            # By way of its shortest spelling, 0.1 stays 0.1.
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
        columns.append(column.to_pylist())
    return {"": [table.column_names, *map(list, zip(*columns, strict=True))]}


def _plain(value: object) -> float | str:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def main(form: str, most_bytes: int, most_cells: int) -> None:
    room = 2**30 + 16 * most_bytes
    resource.setrlimit(resource.RLIMIT_DATA, (room, room))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    read = read_parquet if form == "parquet" else read_workbook
    try:
        text = json.dumps(read(sys.stdin.buffer.read(), most_bytes, most_cells), default=_plain)
    except Exception as error:
        # The workbook's reader has a limit of its own, and no class of error for it.
        if not (isinstance(error, MemoryError) or "limit exceeded" in str(error)):
            raise
        text = "null"
    # One long text can stand in a million cells.
    sys.stdout.write(text if len(text) <= 4 * most_bytes else "null")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
