"""Long answers, as JSON or CSV, written in pieces so that other requests are served meanwhile."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import Query
from fastapi.responses import StreamingResponse
from numpy.typing import NDArray
from pydantic import BaseModel
from pydantic_core import to_json

from volserve.app.http.schemas import Notice
from volserve.estimation import results

Column = NDArray[Any] | list[Any]
FormatName = Literal["json", "csv"]
Format = Annotated[FormatName, Query(alias="format", description="The form of the answer.")]
CSV_ANSWER: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}

_ROWS_AT_ONCE = 5000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def json_response(document: Mapping[str, Any]) -> StreamingResponse:
    """The document's values may be arrays, at any depth."""
    return StreamingResponse(_in_blocks(_json_pieces(document)), media_type="application/json")


def csv_response(
    columns: Mapping[str, Column | None],
    name: str,
    warnings: Sequence[Notice | results.Notice] = (),
    period: str | None = None,
) -> StreamingResponse:
    """A column that is None is left out. A table has no room for warnings, so a header names them."""
    present = {heading: column for heading, column in columns.items() if column is not None}
    return csv_of_pages([present], name, warnings, period)


def csv_of_pages(
    pages: Iterable[Mapping[str, Column]],
    name: str,
    warnings: Sequence[Notice | results.Notice] = (),
    period: str | None = None,
) -> StreamingResponse:
    """The pages have the same headings, and each is read only when the last has been sent."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    if period:
        headers["Volserve-Period"] = period
    if warnings:
        headers["Volserve-Warnings"] = ", ".join(dict.fromkeys(notice.code for notice in warnings))
    return StreamingResponse(_csv_pieces(pages), media_type="text/csv", headers=headers)


def figures_as_csv(
    columns: Mapping[str, list[Any]], name: str, warnings: Sequence[Notice], period: str | None = None
) -> StreamingResponse:
    """A saved file has lost its headers, so the warnings stand beside each figure too."""
    if warnings:
        codes = " ".join(dict.fromkeys(each.code for each in warnings))
        columns = {**columns, "warnings": [codes] * len(next(iter(columns.values())))}
    return csv_response(columns, name, warnings, period)


def as_columns(rows: Sequence[BaseModel]) -> dict[str, list[Any]]:
    """Of one row or more."""
    return {name: [getattr(row, name) for row in rows] for name in type(rows[0]).model_fields}


def columns_of(rows: Sequence[Mapping[str, Any]], headings: Iterable[str]) -> dict[str, list[Any]]:
    """The headings stand even if there is no row."""
    return {name: [row.get(name) for row in rows] for name in headings}


def _json_pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Mapping):
        yield b"{"
        for index, (key, member) in enumerate(value.items()):
            yield b"," * (index > 0) + to_json(key) + b":"
            yield from _json_pieces(member)
        yield b"}"
    elif isinstance(value, np.ndarray):
        yield b"["
        for start in range(0, len(value), _ROWS_AT_ONCE if value.ndim == 1 else 1):
            yield b"," * (start > 0)
            if value.ndim == 1:
                yield to_json(value[start : start + _ROWS_AT_ONCE].tolist())[1:-1]
            else:
                yield from _json_pieces(value[start])
        yield b"]"
    else:
        yield to_json(value)


def _in_blocks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Each piece of a streamed answer costs a change of thread, so the small ones are joined."""
    block = b""
    for piece in pieces:
        block += piece
        if len(block) >= 2**18:
            yield block
            block = b""
    yield block


def _csv_pieces(pages: Iterable[Mapping[str, Column]]) -> Iterator[str]:
    for number, columns in enumerate(pages):
        if number == 0:
            yield _csv_lines([[_as_text(heading)] for heading in columns])
        for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
            yield _csv_lines([_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns.values()])


def _csv_lines(columns: list[list[Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in zip(*columns, strict=True):
        writer.writerow(row)
    return buffer.getvalue()


def _cells(column: Column) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fi":
        return list(column.tolist())
    return [_as_text(cell) if isinstance(cell, str) else cell for cell in column]


def _as_text(text: str) -> str:
    """Keeps a spreadsheet from reading text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
