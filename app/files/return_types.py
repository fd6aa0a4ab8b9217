"""What a file shows of its returns: whether they are simple ones, and in which unit."""

import re

from volserve.app.files.table import Column, Table
from volserve.app.files.vocabulary import Field, plain

_CRSP_COLUMNS = re.compile("l?permno|permco|prc|shrout|(dly|mth)(ret|retx|prc|caldt)|[ve]wret[dx]")
_CRSP_RETURNS = re.compile("(dly|mth|dl)?retx?|[ve]wret[dx]|sprtrn")
# What CRSP writes where there is no return, and why.
CRSP_MISSING = ("A", "B", "C", "D", "E", "P", "S", "T", "-44", "-55", "-66", "-77", "-88", "-99")
_SIMPLE = re.compile(r"\b(simple|arithmetic|discrete|holding period)\b")


def is_crsp_return(table: Table, column: Column) -> bool:
    """These are simple returns, as decimals."""
    return bool(_CRSP_RETURNS.fullmatch(plain(column.name))) and any(
        _CRSP_COLUMNS.fullmatch(plain(each.name)) for each in table.columns
    )


def is_named_simple(column: Column) -> bool:
    return _SIMPLE.search(plain(column.name)) is not None


def may_be_simple(column: Column) -> bool:
    """A vendor's changes are, and so is a RET that came from CRSP."""
    return column.heading.field is Field.AMOUNT or column.name in ("RET", "RETX") or is_named_simple(column)
