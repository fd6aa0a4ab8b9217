"""Turns pydantic's errors into sentences that name the place and the remedy."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError

from volserve.app.http.problems import shorten
from volserve.estimation.model.measurements import every_input

_Model = TypeVar("_Model", bound=BaseModel)
_MOST_REPORTED = 3
_NULLABLE_DATA = tuple((name,) for name in ("returns", "prices", "columns", *every_input()))
_IN_JSON_TERMS = {
    "dict_type": "should be a JSON object",
    "model_attributes_type": "should be a JSON object",
    "model_type": "should be a JSON object",
    "list_type": "should be a JSON array",
    "bool_type": "should be true or false, without quotes",
    "float_type": "should be a number, without quotes",
    "int_parsing": "should be a whole number",
    "float_parsing": "should be a number",
    "int_type": "should be a whole number, without quotes",
}


def validated(schema: type[_Model], fields: Any) -> _Model:
    """Faults are answered as those of a request's body are."""
    try:
        return schema.model_validate(fields)
    except ValidationError as invalid:
        errors = [error | {"loc": ("body", *error["loc"])} for error in invalid.errors()]
        raise RequestValidationError(errors, body=fields) from None


def describe_errors(errors: Sequence[Mapping[str, Any]], body: Any) -> str:
    sentences = [_describe(error, _place(error["loc"], body)) for error in errors[:_MOST_REPORTED]]
    if len(errors) > _MOST_REPORTED:
        sentences.append(f"There are {len(errors) - _MOST_REPORTED} more errors.")
    return " ".join(sentences)


def _describe(error: Mapping[str, Any], place: str) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"]) if len(error["loc"]) == 1 else f"In {place}: {context['error']}"
    if kind == "missing":
        return f"Add {place}, which is required."
    if kind in ("too_short", "too_long"):
        limit = f"at least {context['min_length']:,}" if kind == "too_short" else f"at most {context['max_length']:,}"
        return f"{place[0].upper()}{place[1:]} has {len(error['input']):,} entries. Send {limit}."
    if kind == "union_tag_not_found":
        return f"Add the field {context['discriminator']} to {place}."
    if kind == "union_tag_invalid":
        return f"In {place}: {context['discriminator']} should be one of {context['expected_tags']}."
    rule = _IN_JSON_TERMS.get(kind) or error["msg"].removeprefix("Input ").removeprefix("String ")
    sentence = f"{place[0].upper()}{place[1:]} is {_quote(error['input'])}, but {rule}."
    if kind in ("finite_number", "float_type") and error["loc"][1:2] in _NULLABLE_DATA:
        sentence += " Correct it, or send null for a missing value."
    return sentence


def _place(location: Sequence[str | int], body: Any) -> str:
    source, *steps = location
    if source != "body" and not steps:
        return f"the {source}"
    if source != "body":
        return f"the {'header' if source == 'header' else 'parameter'} `{steps[0]}`"
    path = ""
    for number, step in enumerate(steps, start=1):
        if isinstance(step, int):
            path += f"[{step}]"
        elif isinstance(body, dict) and step in body:
            path, body = f"{path}.{step}", body[step]
        elif number == len(steps):  # Earlier steps that are not in the body name a union's member.
            path += f".{step}"
    return f"`{path.removeprefix('.')}`" if path else "the body"


def _quote(value: Any) -> str:
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    return json.dumps(shorten(value) if isinstance(value, str) else value, default=str)
