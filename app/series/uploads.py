"""A request's body as a table: a file as saved, a multipart form, or a series in JSON."""

import re
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from volserve.app.data.columns import INPUTS
from volserve.app.data.schemas import KINDS
from volserve.app.files.containers import open_sheets
from volserve.app.files.oversize import check_length, check_lines, check_width
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import Cell, FileLimits, Sheet, as_cell
from volserve.app.files.table import Table
from volserve.app.files.table_finding import choose_tables, only_table
from volserve.app.http.parsing import parse_json
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.http.schemas import suggest
from volserve.app.http.validation import validated
from volserve.app.series.schemas import SeriesBody
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats

_Options = TypeVar("_Options", bound=FileOptions)
_OWN_FORM = re.compile(rb'"(prices|returns|levels)"\s*:\s*\[\s*[^\s\[{]')
_REPEATABLE = ("tag", "tags", "missing", "regressor_columns")
_DATA_FIELDS = {"dates", *KINDS, "regressors", *INPUTS}
_COLUMN_OPTIONS = (*(f"{name}_column" for name in INPUTS), "regressor_columns")
_FILE = {"schema": {"type": "string", "format": "binary"}}
UPLOAD_BODY = {
    "requestBody": {
        "required": True,
        "description": "A file as it was saved, whatever its content type; or a form with one; or a series in JSON.",
        "content": {
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE["schema"]}}},
            "application/octet-stream": _FILE,
            "application/json": {
                "schema": SeriesBody.model_json_schema(),
                "example": {"dates": ["2024-03-01", "2024-03-04", "2024-03-05"], "prices": [100.0, 101.2, 100.7]},
            },
        },
    }
}


@dataclass(frozen=True)
class Upload:
    content: bytes
    # Those of the query, as opposed to its defaults.
    given: frozenset[str] = frozenset()
    form: Mapping[str, Any] = field(default_factory=dict)


async def _receive(request: Request) -> Upload:
    content, given = request.state.body, frozenset(request.query_params)
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Upload(content, given)

    async def stream() -> AsyncIterator[bytes]:
        yield content

    try:
        form = await MultiPartParser(request.headers, stream(), max_fields=100).parse()  # type: ignore[arg-type]
    except (MultiPartException, ValueError, LookupError):
        raise InputError("The multipart form is malformed. Send the file itself as the body.") from None
    try:
        files = [await part.read() for _, part in form.multi_items() if isinstance(part, UploadFile)]
    finally:
        await form.close()
    if len(files) != 1:
        raise InputError(f"The form holds {len(files)} files. Send exactly one; with curl, use -F file=@FILE.")
    texts = {name: form.getlist(name) for name, part in form.items() if isinstance(part, str)}
    return Upload(files[0], given, {n: v if len(v) > 1 or n in _REPEATABLE else v[0] for n, v in texts.items()})


Uploaded = Annotated[Upload, Depends(_receive)]


@dataclass(frozen=True)
class Opened:
    # Several where each instrument has its own dates.
    tables: list[Table]
    # Only there does a null say that a date has no value; a file's gaps say nothing.
    is_own_form: bool
    # What that form holds beside its values, by key.
    sides: dict[str, Floats] = field(default_factory=dict)

    @property
    def table(self) -> Table:
        return only_table(self.tables)


def open_upload(upload: Upload, query: _Options, limits: FileLimits) -> tuple[Opened, _Options]:
    """The table, and the options of the query and of the body together."""
    body, fields = _own_form(upload.content, limits), dict(upload.form)
    if body:
        fields |= body.model_dump(exclude=_DATA_FIELDS, exclude_none=True) | {"kind": body.kind}
    options = _merged(query, fields, upload.given)
    if body is None:
        column = getattr(options, "column", None)
        check_lines(upload.content, options, limits, name := column if isinstance(column, str) else None)
        sheets = open_sheets(upload.content, options, limits)
        if len(sheets) == 1:
            if not column:
                check_width(sheets[0])
            check_length(sheets[0], options, limits, name)
        return Opened(choose_tables(sheets, options, limits, name), False), options
    if not any(value is not None for value in body.values) and not getattr(options, "correction", False):
        raise InputError(f"`{body.kind}` holds no number. Send at least one.")
    if named := [n for n in _COLUMN_OPTIONS if getattr(options, n)]:
        raise InputError(
            f"`{named[0]}` names a file's column. A series in JSON has the fields "
            f"{', '.join(f'`{name}`' for name in INPUTS)} and `regressors` instead. Remove it."
        )
    check_length(sheet := _as_sheet(body), options, limits, None)
    return Opened([Table(sheet, options, limits)], True, body.checked_sides()), options


def _own_form(content: bytes, limits: FileLimits) -> SeriesBody | None:
    if not (content[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and _OWN_FORM.search(content)):
        return None
    limits.take_turn(len(content))
    try:
        document = parse_json(content, limits.rows)
    except ProblemError as error:
        if error.code == "invalid_request":
            raise
        return None
    is_own = bool(document.keys() & set(KINDS)) and not document.keys() & {"date", "Date", "timestamps"}
    return validated(SeriesBody, document) if is_own else None


def _merged(query: _Options, fields: dict[str, Any], given: frozenset[str]) -> _Options:
    known = type(query).model_fields
    if "tags" in fields and "tag" in known:
        fields["tag"] = fields.pop("tags")
    if isinstance(getattr(query, "column", None), list) and isinstance(fields.get("column"), str):
        fields["column"] = [fields["column"]]
    if unknown := [name for name in fields if name not in known]:
        raise InputError(
            f"The field {shorten(unknown[0])!a} has no meaning here. {suggest(shorten(unknown[0]), known)}"
        )
    options = validated(type(query), query.model_dump() | fields)
    for name in given & fields.keys():
        if getattr(options, name) != getattr(query, name):
            raise InputError(f"The query and the body differ in `{name}`. Send it once.")
    return options


def _as_sheet(body: SeriesBody) -> Sheet:
    columns = {"dates": body.dates, body.kind: body.values}
    present: dict[Cell, Any] = {name: column for name, column in columns.items() if column is not None}
    rows = [
        ["null" if value is None else as_cell(value) for value in row] for row in zip(*present.values(), strict=True)
    ]
    return Sheet([list(present), *rows], "json", first_number=0, is_posted=True)
