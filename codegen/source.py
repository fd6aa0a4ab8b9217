"""Pieces of Python source."""

import textwrap
from collections.abc import Iterable
from typing import Any

Json = dict[str, Any]
SCALARS = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}
# A line holds 120 columns, with its indentation and quotes.
_WIDTH = 110


def docstring(text: str) -> list[str]:
    escaped = " ".join(text.split()).replace("\\", "\\\\").replace('"', '\\"')
    lines = textwrap.wrap(escaped, _WIDTH, break_on_hyphens=False, break_long_words=False)
    return ('"""' + "\n".join(lines) + ("\n" if len(lines) > 1 else "") + '"""').splitlines() if lines else []


def string(text: str) -> str:
    """A long one is split into adjacent literals."""
    pieces = textwrap.wrap(" ".join(text.split()), _WIDTH - 20, drop_whitespace=False, break_on_hyphens=False)
    return " ".join(map(repr, pieces or [""]))


def class_of(heading: str, description: str, body: Iterable[str]) -> str:
    lines = [*docstring(description), *body] or ["pass"]
    return "\n".join([f"class {heading}:", *(f"    {line}" for line in lines)])


def literal(choices: Iterable[str]) -> str:
    return f"Literal[{', '.join(map(repr, choices))}]"


def alternatives(schema: Json) -> list[Json]:
    return list(schema.get("anyOf") or schema.get("oneOf") or [schema])
