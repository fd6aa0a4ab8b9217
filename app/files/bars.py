"""The open, high and low that stand beside a file's closes. They are read unasked, and so never refuse a file."""

import re

from volserve.app.files.table import Column, Table
from volserve.app.files.vocabulary import CURRENCIES, Field, plain
from volserve.estimation.data.bars import HIGH, LOW, OPEN

_WORDS = {
    OPEN: "open(ing)?|opnpric|eroffnung(skurs)?|erster|ouverture|apertura|abertura|otwarcie|откр(ытие)?|始値|"
    "(开盘|開盤)[价價]?|시가",
    HIGH: "high(est)?|hghpric|(tages)?hoch|(plus )?haut|maxim[oa]|massimo|najwyzszy|макс(имум)?|高値|最高[价價]?|고가",
    LOW: "low(est)?|lwpric|(tages)?tief|(plus )?bas|minim[oa]|najnizszy|мин(имум)?|安値|最低[价價]?|저가",
}
_ADJUSTED = re.compile(r"\badj(usted)? ?|adj(usted)?\b")
_FILLING = re.compile(rf"\b({CURRENCIES}|price|px|daily|day|s|in|\d)\b")
_CLOSES = (Field.ADJUSTED_CLOSE, Field.CLOSE, Field.PRICE)


def find_bars(table: Table, close: Column) -> dict[str, Column]:
    """By key. Nothing unless the close has one high and one low; those that are adjusted as it is come first."""
    if close.heading.field not in _CLOSES or table.sheet.is_posted:
        return {}
    found = {}
    for key in _WORDS:
        named = [each for each in _neighbours(table, close) if _names(each, key)]
        alike = [each for each in named if is_adjusted(each) == is_adjusted(close)]
        if len(chosen := alike or [each for each in named if not is_adjusted(each)]) == 1:
            found[key] = chosen[0]
    return found if HIGH in found and LOW in found else {}


def unadjusted_close(table: Table, close: Column) -> Column | None:
    """The close as it was traded, beside an adjusted one. Their ratio adjusts the other prices."""
    if close.heading.field is not Field.ADJUSTED_CLOSE:
        return None
    return next((each for each in _neighbours(table, close) if each.heading.field is Field.CLOSE), None)


def is_adjusted(column: Column) -> bool:
    return column.heading.field is Field.ADJUSTED_CLOSE or bool(_ADJUSTED.search(_words(column, column.name)))


def _neighbours(table: Table, close: Column) -> list[Column]:
    owner = close.heading.instrument
    return [
        each for each in table.columns if each.is_numeric and each is not close and each.heading.instrument == owner
    ]


def _names(column: Column, key: str) -> bool:
    """Whether a header says this and no more. A "52 week high" or a "bid high" is not the bar's."""
    rests = (_FILLING.sub(" ", _ADJUSTED.sub(" ", _words(column, label))) for label in column.heading.labels)
    return any(re.fullmatch(_WORDS[key], " ".join(rest.split())) for rest in rests)


def _words(column: Column, header: str) -> str:
    """Without what is in brackets, and without the instrument's name."""
    words, owner = plain(re.sub(r"\([^()]*\)", " ", header)), plain(column.heading.instrument)
    return re.sub(rf"\b{re.escape(owner)}\b", " ", words, count=1) if owner else words
