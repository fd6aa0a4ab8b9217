"""A request's body as positions: the service's own JSON, or a file."""

import re
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from volserve.app.context import Context
from volserve.app.files.sheets import FileLimits
from volserve.app.http.parsing import parse_json
from volserve.app.http.problems import shorten
from volserve.app.http.validation import validated
from volserve.app.portfolios.position_files import BASE, FilePosition, read_positions
from volserve.app.portfolios.records import Definition, Rate
from volserve.app.portfolios.resolving import check_definition, resolve_positions
from volserve.app.portfolios.schemas import MOST_POSITIONS, PositionsFileOptions
from volserve.app.series.uploads import Upload
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

_Body = TypeVar("_Body", bound=BaseModel)
_Options = TypeVar("_Options", bound=PositionsFileOptions)
_FILE = {"schema": {"type": "string", "format": "binary"}}
# A file's own value may be some days old, but a price in pence or a contract's size is off by far more.
_TOLERATED_RATIO = 1.5


def documented_body(schema: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes this JSON, or a file."""
    own = schema.model_json_schema(ref_template="#/components/schemas/{model}")
    content = {
        "application/json": {"schema": {name: each for name, each in own.items() if name != "$defs"}},
        "application/octet-stream": _FILE,
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE["schema"]}}},
    }
    description = "JSON; or a file of positions as it was saved, whatever its content type; or a form with one."
    return {"requestBody": {"required": True, "description": description, "content": content}}


def own_form(upload: Upload, schema: type[_Body]) -> _Body | None:
    """None for a file. A JSON object is never one, but a JSON array of records is."""
    if not re.match(rb"(\xef\xbb\xbf)?\s*\{", upload.content):
        return None
    if given := [*upload.given, *upload.form]:
        raise InputError(f"`{shorten(given[0])}` describes a file. In JSON, all is in the body. Remove it.")
    return validated(schema, parse_json(upload.content, 20 * MOST_POSITIONS))


def with_form(options: _Options, upload: Upload) -> _Options:
    """The options of the query and of a multipart form together."""
    listed = {name: [each] for name, each in upload.form.items() if name == "exchange_rate" and isinstance(each, str)}
    return validated(type(options), options.model_dump() | dict(upload.form) | listed)


def rates_in(texts: list[str]) -> dict[str, str]:
    if odd := [each for each in texts if not re.fullmatch(r"\w+[:=].+", each)]:
        raise InputError(f"`exchange_rate` is {shorten(odd[0])!a}. Write a currency and its series, like EUR:EURUSD.")
    return dict(re.split("[:=]", each, maxsplit=1) for each in texts)


def definition_from_file(
    context: Context, content: bytes, options: PositionsFileOptions, home: str, rates: dict[str, Rate]
) -> tuple[Definition, list[Notice]]:
    file = read_positions(content, options, FileLimits.of(context))
    stated_in = home if file.value_currency == BASE else file.value_currency
    given = [
        each.position.model_copy(update={"currency": each.position.currency or stated_in}) for each in file.positions
    ]
    definition = Definition(home, rates, resolve_positions(context.series, given, home))
    check_definition(definition)
    if stated_in and stated_in != home and stated_in not in rates:
        raise InputError(f"The file's values are in {stated_in}, which has no exchange rate. Add one.")
    is_priced = stated_in or any(each.stated_value for each in file.positions)
    found = context.series.with_provisional_summaries().with_histories(definition.named_ids) if is_priced else {}
    prices = {key: float(history.values[-1]) for key, (_, history) in found.items()}
    if not prices:
        return definition, file.warnings
    in_home = {home: 1.0} | {c: prices[r.series_id] ** (-1 if r.is_inverted else 1) for c, r in rates.items()}
    positions = []
    for read, position in zip(file.positions, definition.positions, strict=True):
        per_stated = in_home[stated_in or position.currency] / in_home[position.currency]
        if position.quantity is not None:
            worth = position.quantity * (position.multiplier or 1.0) * prices[position.series_id]
            # Unless the header says, the file's value may be in either currency.
            _check_value(read, [worth / per_stated, *([] if stated_in else [worth * in_home[position.currency]])])
        positions.append(position if position.value is None else replace(position, value=position.value * per_stated))
    return replace(definition, positions=positions), file.warnings


def _check_value(read: FilePosition, worths: list[float]) -> None:
    stated = abs(read.stated_value or 0)
    if stated and not any(stated / _TOLERATED_RATIO < abs(each) < stated * _TOLERATED_RATIO for each in worths):
        raise InputError(
            f"In row {read.row}, the quantity of {read.position.series!r} is worth {worths[0]:,.0f} at its last price, "
            f"but the file's value is {read.stated_value:,.0f}. Add a column `multiplier` for a contract's size or a "
            "price in pence; or choose with `size=value` or `size=quantity`."
        )
