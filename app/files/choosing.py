"""Which of a table's columns hold the series."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import eq

from volserve.app.files.date_numbers import number_format
from volserve.app.files.number_cells import is_missing
from volserve.app.files.schemas import ValueKind
from volserve.app.files.sheets import as_text
from volserve.app.files.table import Column, Table
from volserve.app.files.tickers import column_of_several, listing_column, name_of
from volserve.app.files.vocabulary import Field, names_dates, names_last_trade, plain
from volserve.estimation.errors import InputError

_PRICES = (Field.ADJUSTED_CLOSE, Field.CLOSE, Field.PRICE)
_LISTED = 25


@dataclass(frozen=True)
class Instrument:
    name: str
    column: Column
    # Its rows, where the table lists several instruments one below the other.
    rows: list[int] | None = None

    @property
    def is_words(self) -> bool:
        """In a file of a row or two, either a remark or a faulty close."""
        return not self.column.is_numeric and all(
            re.fullmatch(r"\D+", as_text(c)) and not is_missing(c) for c in self.column.cells
        )


def named_columns(table: Table, wanted: str) -> list[Column]:
    """Those with that header, as exactly as any has it; else the one at that position."""
    for spell in (str, str.casefold, plain):
        for labels in (lambda column: (column.name,), lambda column: column.heading.labels):
            if found := [c for c in table.columns if spell(wanted.strip()) in filter(None, map(spell, labels(c)))]:
                return found
    return [column for column in table.columns if str(column.position) == wanted]


def choose_column(table: Table, wanted: str | None, kind: ValueKind | None, taken: Collection[int] = ()) -> Column:
    """The columns at the positions `taken` hold something else."""
    if (listing := column_of_several(table)) is not None:
        raise InputError(
            f"The column {listing.name!r} names several instruments. Send the file to /v1/series/book, which makes a "
            "series of each."
        )
    return _choose(table, wanted, kind, taken)


def wanted_of_each(tables: Sequence[Table], wanted: Sequence[str]) -> list[tuple[Table, Sequence[str]]]:
    """The blocks that a book's `column` asks for, by title or by header, each with the columns to read."""
    if len(tables) == 1 or not wanted:
        return [(table, wanted) for table in tables]
    titles = {table.title.casefold() for table in tables}
    for each in wanted:
        if each.casefold() not in titles and not any(named_columns(table, each) for table in tables):
            raise InputError(f"`column` is {each!r:.40}, but no instrument or column of the file has that name.")
    asked = {each.casefold() for each in wanted} & titles
    own = [(table, [each for each in wanted if named_columns(table, each)]) for table in tables]
    return [(table, names) for table, names in own if (table.title.casefold() in asked if asked else names)]


def choose_instruments(
    table: Table, wanted: Sequence[str], kind: ValueKind | None, taken: Collection[int] = ()
) -> list[Instrument]:
    if (listing := listing_column(table)) is not None:
        if len(wanted) > 1:
            raise InputError(f"The column {listing.name!r} names the instruments, so give one `column` of values.")
        column, rows = _choose(table, next(iter(wanted), None), kind, taken), defaultdict(list)
        for index, cell in enumerate(listing.cells):
            rows[name_of(cell)].append(index)
        return [Instrument(name, column, indices) for name, indices in rows.items()]

    everything = [c for c in table.columns if _may_hold_values(c) and not (_counts_rows(c) or _holds_dates(c))]
    if table.title and not any(c.heading.labels and not c.heading.field for c in everything if c.is_numeric):
        return [Instrument(table.title, _choose(table, next(iter(wanted), None), kind, taken))]
    columns = list({c.position: c for each in wanted for c in _require(table, each)}.values())
    columns = columns or [column for column in everything if column.position not in taken]
    if not columns:
        raise InputError("The file has no column of numbers beside its dates. Check its `separator`.")
    if unnamed := [column for column in columns if not column.heading.labels]:
        raise InputError(f"Column {unnamed[0].position} has no header, which a book needs as its series' name.")
    # Lowe's trades as LOW, so a few such headers do not make a table of fields.
    fields = [column for column in everything if column.heading.field]
    if len(fields) <= len(everything) / 2 or not any(column.heading.field in _PRICES for column in fields):
        return [Instrument(column.heading.labels[0], column) for column in columns]
    groups = defaultdict(list)
    for column in columns:
        groups[column.heading.instrument or column.heading.ticker].append(column)
    if "" in groups:
        raise InputError(
            f"The columns {listed(groups[''])} are one instrument's fields, and do not name it. Send the file to "
            "/v1/series with a `name`, or head each column with its instrument."
        )
    return [Instrument(name, group[0] if len(group) == 1 else _best(group, kind)) for name, group in groups.items()]


def empty_adjusted_close(table: Table, chosen: Column) -> Column | None:
    """The one that would have been chosen instead, if it had values."""
    if chosen.heading.field not in _PRICES[1:]:
        return None
    wanted = (Field.ADJUSTED_CLOSE, chosen.heading.instrument)
    return next(
        (c for c in table.columns if (c.heading.field, c.heading.instrument) == wanted and not any(c.cells)), None
    )


def _choose(table: Table, wanted: str | None, kind: ValueKind | None, taken: Collection[int]) -> Column:
    if wanted is not None:
        found = _require(table, wanted)
        return found[0] if len(found) == 1 else _best(found, kind)
    numeric = [c for c in table.columns if c.is_numeric and not _counts_rows(c) and c.position not in taken]
    numeric = [c for c in numeric if not (c in table.identifiers or c.heading.event or _holds_dates(c))] or numeric
    if not numeric:
        if len(table.columns) == 1 and not taken:
            return table.columns[0]
        others = " and the columns that the options name" * bool(taken)
        raise InputError(f"The file has no column of numbers beside its dates{others}. Check that it holds data.")
    return _best(numeric, kind)


def _require(table: Table, wanted: str) -> list[Column]:
    if found := named_columns(table, wanted):
        return found
    numeric = [column for column in table.columns if column.is_numeric]
    raise InputError(f"`column` is {wanted!r:.40}, but the columns of numbers are {listed(numeric) or 'none'}.")


def _best(columns: Sequence[Column], kind: ValueKind | None) -> Column:
    wanted = {"prices": _PRICES, "levels": _PRICES, "returns": (Field.RETURN,), None: (*_PRICES, Field.RETURN)}[kind]
    groups = [[column for column in columns if column.heading.field is field] for field in wanted]
    likely = next(filter(None, groups), [column for column in columns if column.heading.field is not Field.AMOUNT])
    closes = [column for column in likely if not names_last_trade(column.name)]
    if len(closes) == 1 and not any(_lags(closes[0], other) for other in likely if other is not closes[0]):
        likely = closes
    if len(likely) == 1 and likely[0].heading.field is not Field.OTHER_QUOTE:
        return likely[0]
    raise InputError(f"No one column clearly holds the series. Choose a `column` among {listed(likely or columns)}.")


def _lags(close: Column, last: Column) -> bool:
    """In a broker's quotes, "Close" beside "Last" is the previous day's."""
    ours, theirs = close.cells[:200], last.cells[:200]
    shifted = max(sum(map(eq, ours[1:], theirs)), sum(map(eq, ours, theirs[1:])))
    return shifted > max(sum(map(eq, ours, theirs)), len(ours) / 2)


def _holds_dates(column: Column) -> bool:
    return names_dates(column.name) and number_format(column.cells[:50], is_named=True) is not None


def _may_hold_values(column: Column) -> bool:
    """An instrument without a quote today still gets its outcome."""
    is_blank = all(map(is_missing, column.cells))
    return column.is_numeric or (bool(column.heading.labels) and (is_blank or len(column.cells) < 3))


def _counts_rows(column: Column) -> bool:
    if column.heading.labels and plain(column.name) not in ("index", "key", "id", "no", "n", "row", "unnamed 0"):
        return False
    numbers = list(map(as_text, column.cells[:100]))
    return any(numbers == [str(k) for k in range(first, first + len(numbers))] for first in (0, 1))


def listed(columns: Sequence[Column]) -> str:
    names = [repr(column.name[:30]) if column.heading.labels else column.name for column in columns[:_LISTED]]
    return ", ".join(names) + (f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else "")
