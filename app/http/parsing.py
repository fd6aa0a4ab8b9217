"""Strict JSON parsing that lets other threads run meanwhile."""

import json
from typing import Any

from volserve.app.http.names import is_printable
from volserve.app.http.problems import ProblemError, shorten

_MOST_STRUCTURES = 20_000
_MOST_FIELDS = 1000
_LONGEST_NAME = 100
_MOST_DIGITS = 30


def parse_json(body: bytes, most_values: int) -> Any:
    """NaN and Infinity are let through, so that validation can say where they are."""
    _check_size(body, most_values)
    try:
        # The parser holds the interpreter lock, but each call of a hook written in Python can release it.
        return json.loads(body.decode("utf-8-sig"), parse_float=_float, parse_int=_integer, object_pairs_hook=_object)
    except UnicodeDecodeError as error:
        raise _malformed(f"The body is not UTF-8 at byte {error.start}. Encode it as UTF-8.") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _malformed(f"The body is not valid JSON at {place} ({error.msg}). Correct it there.") from None
    except RecursionError:
        raise _malformed("The body's JSON is nested too deeply. Send an object as /docs describes it.") from None


def _check_size(body: bytes, most_values: int) -> None:
    """A rough count, made first because a few bytes of JSON can take a hundred once they are parsed."""
    if sum(map(body.count, (b"[", b"{", b'":'))) > _MOST_STRUCTURES:
        raise _malformed(
            f"The body is nested too deeply, or has over {_MOST_STRUCTURES:,} arrays, objects and fields. "
            'Send a series as flat arrays, like {"prices": [...], "dates": [...]}.'
        )
    if (values := body.count(b",")) > most_values:
        detail = f"The body holds about {values:,} values, and may hold at most {most_values:,}. Send a shorter series."
        raise ProblemError(422, "invalid_request", detail)


def _float(text: str) -> float:
    return float(text)


def _integer(text: str) -> int | float:
    return int(text) if len(text) <= _MOST_DIGITS else float(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > _MOST_FIELDS:
        raise _malformed(f"An object has {len(pairs):,} fields, over the limit of {_MOST_FIELDS}. Send data as arrays.")
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if len(name) > _LONGEST_NAME or not is_printable(name):
            raise _malformed(f"The field name {shorten(name)!a} is too long or not printable. Correct or remove it.")
        if name in fields:
            raise _malformed(f"The field `{name}` appears twice in one object. Send it once.")
        fields[name] = value
    return fields


def _malformed(detail: str) -> ProblemError:
    return ProblemError(400, "malformed_json", detail)
