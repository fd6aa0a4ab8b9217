"""What a file says of splits, payouts and contract rolls. A cell that cannot be read says nothing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from volserve.app.files.number_cells import read_number
from volserve.app.files.schemas import DecimalMark
from volserve.app.files.sheets import Cell, as_text, filled_forward
from volserve.app.files.table import Column, Table
from volserve.app.files.tickers import code_of, codes_in, common_root
from volserve.app.files.vocabulary import EventKind, Field
from volserve.estimation.numerics.arrays import Integers

_RATIO = re.compile(r"([\d.,]+) ?(?::|/|-? ?for ?-?) ?([\d.,]+)( (stock )?split)?", re.IGNORECASE)


@dataclass(frozen=True)
class FileEvent:
    # The first of the extract's values on which it is in effect.
    row: int
    kind: EventKind
    # A split's ratio, 2 for two-for-one; a payout per share; None for a roll.
    size: float | None
    column: str


@dataclass(frozen=True)
class Events:
    events: list[FileEvent]
    # Those of the first value and of the last.
    first_contract: str | None
    contract: str | None


def read_events(
    table: Table, column: Column, rows: Integers, instants: Integers, valued: Integers, decimal: DecimalMark | None
) -> Events:
    """`rows` are the instrument's, oldest first, with their `instants`; `valued` are the instants of its values."""
    places = np.searchsorted(valued, instants).tolist()
    columns, events = _event_columns(table, column), list[FileEvent]()
    for kind, source in columns:
        if kind != "roll":
            sizes = _sizes([source.cells[row] for row in rows], kind, table.options.decimal or decimal)
            # A row that the file repeats is one event.
            once = {(instants[k], size): places[k] for k, size in enumerate(sizes) if size and places[k] < valued.size}
            events += [FileEvent(place, kind, size, source.name) for (_, size), place in once.items()]
    sources = [each for kind, each in columns if kind == "roll"]
    sources += [each for each in table.identifiers if common_root(codes_in(each.cells[row] for row in rows))]
    contracts: list[str] = []
    for source in sources:
        if any(contracts := _contracts([source.cells[row] for row in rows], places, valued.size)):
            rolls = [k + 1 for k, (old, new) in enumerate(pairwise(contracts)) if old and old != new]
            events += [FileEvent(place, "roll", None, source.name) for place in rolls]
            break
    named = list(filter(None, contracts))
    return Events(sorted(events, key=lambda event: event.row), *((named[0], named[-1]) if named else (None, None)))


def _event_columns(table: Table, column: Column) -> list[tuple[EventKind, Column]]:
    """Those of this column's instrument. One that names no instrument counts only where the table has no other."""
    found = [(kind, each) for each in table.columns if (kind := each.heading.event) and each is not column]
    if not found:
        return []
    if column.heading.field:
        owner = column.heading.instrument
        is_alone = all(c.heading.instrument == owner for c in table.columns if c.heading.field is column.heading.field)
    else:
        owner = column.name
        quotes = [c for c in table.columns if c.is_numeric and not (c.heading.event or c.heading.field is Field.AMOUNT)]
        is_alone = len(quotes) < 2 or bool(table.identifiers)
    return [(kind, each) for kind, each in found if is_alone or each.heading.instrument.casefold() == owner.casefold()]


def _contracts(cells: Sequence[Cell], places: Sequence[int], count: int) -> list[str]:
    """The contract of each of the values. An empty cell keeps the one before."""
    codes = list(map(code_of, cells))
    # Days or years to expiry.
    if any(re.fullmatch(r"-?\d{1,3}([.,]\d+)?", code) for code in codes):
        return []
    named = {place: code for place, code in zip(places, codes, strict=True) if code}
    return filled_forward(named.get(place, "") for place in range(count))


def _sizes(cells: Sequence[Cell], kind: EventKind, decimal: DecimalMark | None) -> list[float | None]:
    """None where a row has no event."""
    known = {cell: _size(cell, kind, decimal) for cell in set(cells)}
    sizes = [known[cell] for cell in cells]
    # A factor that stands on row after row is a cumulative one.
    is_cumulative = kind == "split" and any(
        a and a == b == c for a, b, c in zip(sizes, sizes[1:], sizes[2:], strict=False)
    )
    return [None] * len(sizes) if is_cumulative else sizes


def _size(cell: Cell, kind: EventKind, decimal: DecimalMark | None) -> float | None:
    if kind == "split" and (ratio := _RATIO.fullmatch(as_text(cell))):
        new, old = _amount(ratio[1], decimal), _amount(ratio[2], decimal)
        size = new / old if new and old else None
    else:
        size = _amount(cell, decimal)
    return None if kind == "split" and size == 1 else size


def _amount(cell: Cell, decimal: DecimalMark | None) -> float | None:
    number = read_number(cell)
    if number is None or number.unit == "%":
        return None
    value = (number.comma or number.point) if decimal == "comma" else (number.point or number.comma)
    return value if value and 1e-12 < value < 1e12 else None
