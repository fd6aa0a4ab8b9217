"""The instruments that a file names: in a column of tickers or other codes, or in a header."""

import re
from collections.abc import Iterable, Sequence

from volserve.app.files.number_cells import is_missing
from volserve.app.files.sheets import Cell, as_text
from volserve.app.files.table import Column, Table
from volserve.app.files.vocabulary import Identifier, identifier_of, plain

# IF2409; CLZ25, ESH2026 and CLZ5 Comdty; NIFTY24JANFUT.
_FUTURES = (
    re.compile(r"(?P<root>[A-Z]{1,6})[ _-]?(20)?\d\d-?(0[1-9]|1[0-2])([ .]\w+)?"),
    re.compile(r"(?P<root>.{1,8}?)[ _-]?[FGHJKMNQUVXZ](\d{4}|\d\d?)([ .]\w+)?"),
    re.compile(r"(?P<root>[A-Z]{1,12})[ _-]?(\d\d)?(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC) ?(\d\d|FUT)"),
)


def listing_column(table: Table) -> Column | None:
    """The one that tells a book's instruments apart, where they stand one below the other."""
    columns = table.identifiers
    if not columns:
        return None
    first = columns[0]
    permanent = next((each for each in columns if identifier_of(each.name) is Identifier.PERMANENT), first)
    # A ticker can change, or pass to another company.
    pairs = set(zip(first.cells, permanent.cells, strict=True))
    is_one_to_one = len(pairs) == len(set(first.cells)) == len(set(permanent.cells))
    return first if is_one_to_one or "" in permanent.cells else permanent


def column_of_several(table: Table) -> Column | None:
    """One that shows the table to hold more than one instrument."""
    columns = table.identifiers
    permanent = [column for column in columns if identifier_of(column.name) is Identifier.PERMANENT]
    for column in permanent or columns:
        codes = codes_in(column.cells)
        if len(codes) > 1 and (common_root(codes) is None or table.repeats_dates):
            return column
    return None


def instrument_names(table: Table, column: Column, rows: Sequence[int]) -> tuple[str, ...]:
    """All that the file calls the instrument of these rows, tickers first. Successive futures go by their root."""
    names = [column.heading.ticker]
    for each in sorted(table.identifiers, key=lambda each: not re.search("tic|symbol", plain(each.name))):
        codes = codes_in(each.cells[row] for row in rows)
        names.append(codes[0] if len(codes) == 1 else common_root(codes) or "")
    return tuple(dict.fromkeys(filter(None, names)))


def name_of(cell: Cell) -> str:
    """Without the point that pandas adds to a numeric code."""
    return re.sub(r"^(\d+)\.0$", r"\1", as_text(cell))


def code_of(cell: Cell) -> str:
    """Without the quotes that keep a spreadsheet from dropping its leading zeros."""
    return "" if is_missing(cell) else name_of(cell).removeprefix("=").strip("\"'")


def codes_in(cells: Iterable[Cell]) -> list[str]:
    return list(dict.fromkeys(filter(None, map(code_of, dict.fromkeys(cells)))))


def common_root(codes: Sequence[str]) -> str | None:
    """That of futures contracts on one underlying."""
    for pattern in _FUTURES:
        roots = {match["root"] if (match := pattern.fullmatch(code.upper())) else None for code in codes}
        if len(roots) == 1 and None not in roots:
            return roots.pop()
    return None
