"""Finds the table in a JSON document, whichever of the usual shapes it has."""

import json
import re
from collections.abc import Iterator
from typing import Any

from volserve.app.files.date_cells import split_date
from volserve.app.files.number_cells import is_number
from volserve.app.files.sheets import Cell, FileLimits, as_cell
from volserve.app.files.vocabulary import Field, field_of
from volserve.estimation.errors import InputError

_DOCUMENT = re.compile(r'\s*(//.{0,200}\n\s*)?(\{\s*["}]|\[\s*([\[\]{"]|null|[-\d.eE+]+\s*[,\]]))')
_DEEPEST = 8
# A header, and the rows below it.
_Rows = list[list[Any]]


def is_document(text: str) -> bool:
    return _DOCUMENT.match(text) is not None


def read_document(text: str, limits: FileLimits) -> list[list[Cell]]:
    limits.check((text.count("{") + text.count("[")) // 2, text.count(","))
    document = _parse(text)
    tables = list(_tables(document, "", 0, limits))
    if arrays := list(_arrays(document, "", 0)):
        tables.append(("", _side_by_side(arrays, is_flat=len(tables) == 0)))
    if not tables:
        raise InputError('The JSON holds no table. Send {"dates": [...], "prices": [...]}, or a list of records.')
    longest = max(len(rows) for _, rows in tables)
    found = [(name, rows) for name, rows in tables if len(rows) > longest / 2]
    found = [each for each in found if field_of(each[0])[0] is Field.PRICE] or found
    if len(found) > 1:
        names = ", ".join(repr(name[:30]) for name, _ in found[:5])
        raise InputError(f"The JSON holds several tables: {names}. Send one of them alone.")
    return [list(map(as_cell, row)) for row in found[0][1]]


def _parse(text: str) -> Any:
    """One value, or a value on each line."""
    decoder = json.JSONDecoder(object_pairs_hook=_object, parse_int=float)
    values, place, space = [], 0, re.compile(r"\s*")
    try:
        while (place := space.match(text, place).end()) < len(text):  # type: ignore[union-attr]
            value, place = decoder.raw_decode(text, place)
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The file is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}). Correct it there."
        ) from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply. Send a list of records, or arrays by name.") from None
    is_record = isinstance(values[0], dict) and _is_flat(values[0].values()) and not _are_dates(values[0])
    return values if len(values) > 1 or is_record else values[0]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if members.setdefault(name, value) is not value and members[name] != value:
            raise InputError(f"The key {name!a:.40} has two different values in one JSON object. Keep one.")
    return members


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _are_dates(keys: Any) -> bool:
    """Or the row numbers that pandas writes in their place."""
    return bool(keys) and all(split_date(key) or is_number(key) for key in keys)


def _tables(value: Any, name: str, depth: int, limits: FileLimits) -> Iterator[tuple[str, _Rows]]:
    if depth > _DEEPEST or not value or not isinstance(value, list | dict):
        return
    members = list(value.values()) if isinstance(value, dict) else value
    are_objects = all(isinstance(member, dict) for member in members)
    if isinstance(value, list):
        if all(isinstance(member, list) and _is_flat(member) for member in members):
            yield name, [[], *value]
        elif are_objects and not any(_arrays(value[0], "", 0)) and not any(_tables(value[0], "", depth + 1, limits)):
            yield name, _records(value, limits)
        else:
            for member in value[:20]:
                yield from _tables(member, name, depth + 1, limits)
    elif _are_dates(value) and _is_flat(members):
        yield name, [["key", name], *map(list, value.items())]
    elif _are_dates(value) and are_objects:
        yield name, _records([{"key": key} | member for key, member in value.items()], limits)
    elif are_objects and all(_are_dates(member) and _is_flat(member.values()) for member in members):
        keys = dict.fromkeys(key for member in members for key in member)
        limits.check(len(keys), len(keys) * len(members))
        yield name, [["key", *value], *([key, *(member.get(key) for member in members)] for key in keys)]
    elif split := _split_form(value):
        yield name, split
    else:
        for key, member in value.items():
            yield from _tables(member, key, depth + 1, limits)


def _records(records: list[dict[str, Any]], limits: FileLimits) -> _Rows:
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check(len(records), len(records) * len(names))
    return [names, *([record.get(name) for name in names] for record in records)]


def _split_form(value: dict[str, Any]) -> _Rows | None:
    """Rows under `data`, with their names beside them."""
    names, rows, index = value.get("columns") or value.get("column_names"), value.get("data"), value.get("index")
    if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return None
    names = [" ".join(map(str, name)) if isinstance(name, list) else name for name in names]
    if isinstance(index, list) and len(index) == len(rows):
        return [["index", *names], *([key, *row] for key, row in zip(index, rows, strict=True))]
    return [names, *rows]


def _arrays(value: Any, name: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """The flat arrays that are members of objects, at any depth."""
    if isinstance(value, dict) and depth <= _DEEPEST and not _split_form(value):
        for key, member in value.items():
            yield from _arrays(member, key, depth + 1)
    elif isinstance(value, list) and value:
        if _is_flat(value):
            yield name, value
        elif len(value) == 1 and isinstance(value[0], dict):
            yield from _arrays(value[0], name, depth + 1)


def _side_by_side(arrays: list[tuple[str, list[Any]]], *, is_flat: bool) -> _Rows:
    longest_name, longest = max(arrays, key=lambda each: len(each[1]))
    for name, array in arrays:
        if is_flat and len(longest) / 2 < len(array) < len(longest):
            raise InputError(
                f"{name!a:.40} has {len(array):,} entries and {longest_name!a:.40} has {len(longest):,}. "
                "Send one value for each date, nulls included."
            )
    names, columns = zip(*(each for each in arrays if len(each[1]) == len(longest)), strict=True)
    return [list(names), *map(list, zip(*columns, strict=True))]
