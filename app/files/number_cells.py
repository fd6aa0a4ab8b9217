"""One cell as a number, under each decimal mark that it allows."""

import re
from typing import NamedTuple

from volserve.app.files.sheets import Cell
from volserve.app.files.vocabulary import CURRENCIES

_MISSING = re.compile(
    r"[-.:?*_ ]*|#?n[./]? ?[adcv]\.?( n/a)?|#n/a .*|<na>|nan|nat|null|none|nil|missing|no data|not available|k\. ?a\.|"
    r"holiday|closed|\\n|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_UNIT = rf"(?:us|[acrs]|hk|nz|nt)?\$|[€£¥₹₩₽₺₪₿\\円元%]|{CURRENCIES}|kr\.?|fr\.?|zł|kč|pts?|points"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_UNIT})? ?(?P<inner>[-+(])? ?"
    r"(?P<digits>\d[\d.,' ]{0,60}?|[.,]\d{1,40})(?P<exponent>e[-+]?\d{1,3})?(?P<scale>[kmb])?"
    rf"(?P<close>\))? ?(?P<after>{_UNIT})?(?P<end>[-)])?",
    re.ASCII,
)
_SCALES = {None: 1.0, "k": 1e3, "m": 1e6, "b": 1e9}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    # The middle form is India's: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+|[1-9]\d?({thousands}\d\d)+{thousands}\d{{3}}"
    return re.compile(rf"(\d*|{grouped})({decimal}\d*)?")


_WITH_POINT, _WITH_COMMA = _spelling(r"\.", ","), _spelling(",", r"\.")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' ")


class Number(NamedTuple):
    # None where the cell cannot have that decimal mark.
    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    return read_number(cell) is not None


def read_number(cell: Cell) -> Number | None:
    if not isinstance(cell, str):
        return Number(cell, cell)
    text = cell[2:-1] if cell.startswith('="') else cell
    if not (parts := _NUMBER.fullmatch(text.lower())):
        return None
    marks = "".join(parts[name] or "" for name in ("open", "sign", "inner", "close", "end"))
    if marks not in ("", "+", "-", "()"):
        return None
    factor, digits = _SCALES[parts["scale"]] * (-1 if marks in ("-", "()") else 1), parts["digits"]
    point, comma = (
        factor * float(digits.translate(plain) + (parts["exponent"] or "")) if spelling.fullmatch(digits) else None
        for spelling, plain in ((_WITH_POINT, _FROM_POINT), (_WITH_COMMA, _FROM_COMMA))
    )
    return None if point is None and comma is None else Number(point, comma, parts["before"] or parts["after"] or "")
