"""Names the columns from the rows above the data, of which any number may be headers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from volserve.app.files.date_cells import split_date
from volserve.app.files.date_finding import cell_at
from volserve.app.files.number_cells import is_missing, is_number
from volserve.app.files.sheets import Cell, as_text, filled_forward
from volserve.app.files.vocabulary import (
    EventKind,
    Field,
    event_of,
    field_of,
    is_bloomberg_key,
    looks_like_ticker,
    names_dates,
    names_instruments,
    plain,
)

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Heading:
    # Unique in its table; the position where there is no header.
    name: str
    # Every header that the column has.
    labels: tuple[str, ...] = ()
    field: Field | None = None
    # Whose field it is, in a table that has the same fields for several instruments.
    instrument: str = ""
    # The instrument that the headers plainly name for this column.
    ticker: str = ""
    event: EventKind | None = None


def find_header(above: Sequence[Sequence[Cell]], columns: Sequence[int], date_index: int | None) -> int | None:
    """The row that names these columns."""

    def merit(index: int) -> tuple[bool, ...]:
        row = above[index]
        cells, corner = [cell_at(row, k) for k in columns], "" if date_index is None else cell_at(row, date_index)
        is_marked = names_dates(as_text(corner)) or names_instruments(as_text(corner))
        has_fields = any(_is_field(as_text(cell)) for cell in cells[:50])
        # With a single column, "Field: close" above the real header is as wide as that.
        is_distinct, is_text = len(set(cells)) == len(cells), not all(map(is_number, cells))
        return has_fields and (len(cells) > 1 or is_marked), is_marked, has_fields, is_distinct, is_text, not corner

    wide = [index for index, row in enumerate(above) if _covers(row, columns)]
    if not wide:
        return None
    best = max(map(merit, wide))
    tied = [index for index in wide if merit(index) == best]
    # Without a mark in its corner, a header is followed by descriptions more often than it follows them.
    return tied[0] if len(tied) > 1 and len(columns) == 1 and not best[1] else tied[-1]


def read_headings(
    above: Sequence[Sequence[Cell]], header: int | None, columns: Sequence[int], numeric: Sequence[int], first: int
) -> dict[int, Heading]:
    """`first` is the position in the file of the rows' first column."""
    if header is None:
        return {k: Heading(str(first + k)) for k in columns}
    names = {k: as_text(cell_at(above[header], k))[:_LONGEST_NAME] for k in columns}
    wide = [row for row in above if _covers(row, numeric)]
    repeats = len({names[k] for k in numeric}) < len(numeric) or not all(names[k] for k in numeric[1:])
    groups = _groups(above, header, names, numeric) if repeats else {}
    fields = {k: field_of(name) for k, name in names.items()}
    owners = {"", *(rest for field, rest in fields.values() if field is not Field.AMOUNT), *map(plain, names.values())}
    # "AAPL Dividends" are payouts, and a "Dividend Yield" is none.
    events = {k: found for k, name in names.items() if (found := event_of(name))[0] and found[1] in owners}
    fields |= {k: (Field.AMOUNT, whose) for k, (_, whose) in events.items()}
    shared = Counter(rest for field, rest in set(fields.values()) if field)
    tickers = _tickers(above, header, numeric)
    headings, taken = {}, Counter(f"{name} {groups.get(k, '')}".strip() for k, name in names.items())
    for k, name in names.items():
        field, rest = fields[k]
        # "Close Brothers" is an instrument, unless there is an "Open Brothers" too.
        field = field if not rest or shared[rest] > 1 or field is Field.AMOUNT else None
        field = None if rest and names_dates(name) else field
        full = f"{name} {groups.get(k, '')}".strip()
        labels = tuple(label for row in wide if (label := as_text(cell_at(row, k))))
        unique = full if full and taken[full] == 1 else f"{full} ({first + k})" if full else str(first + k)
        instrument, event = groups.get(k) or _spelt(rest, name), events[k][0] if k in events else None
        is_prefixed = field is not None and looks_like_ticker(instrument) and not name.isupper()
        ticker = tickers.get(k) or (instrument if is_prefixed and shared[rest] > 1 else "")
        headings[k] = Heading(unique, (full, *labels) if full else labels, field, instrument, ticker, event)
    return headings


def read_title(above: Sequence[Sequence[Cell]]) -> str:
    """The text above a block's dates or first values that is no header of a field: a ticker, or else the nearest."""
    texts = [as_text(cell)[:_LONGEST_NAME] for row in above[::-1] for cell in row[:2] if not is_missing(cell)]
    texts = [text for text in texts if not (names_dates(text) or split_date(text) or _is_field(text))]
    return next(filter(is_bloomberg_key, texts), None) or next(filter(looks_like_ticker, texts), next(iter(texts), ""))


def _is_field(text: str) -> bool:
    field, rest = field_of(text)
    return field is not None and not rest


def _tickers(above: Sequence[Sequence[Cell]], header: int, numeric: Sequence[int]) -> dict[int, str]:
    """From a row like yfinance's "Ticker,SPY,SPY", or from a title that is a Bloomberg key."""
    for row in above:
        texts = [as_text(cell)[:_LONGEST_NAME] for cell in row if cell != ""]
        is_marked = bool(texts) and plain(texts[0]) in ("ticker", "symbol", "symbols")
        if row is above[header] and not all(looks_like_ticker(text) and not field_of(text)[0] for text in texts[1:]):
            continue
        if (is_marked and len(texts) == 2) or (len(texts) == 1 and is_bloomberg_key(texts[0])):
            return dict.fromkeys(numeric, texts[-1])
        if is_marked and len(texts) > 2:
            return _spread(row, numeric)
    return {}


def _spread(row: Sequence[Cell], columns: Sequence[int]) -> dict[int, str]:
    """A merged cell holds its text in its first column."""
    texts = (as_text(cell_at(row, k))[:_LONGEST_NAME] for k in range(max(columns, default=0) + 1))
    spread = filled_forward(texts)
    return {k: spread[k] for k in columns}


def _covers(row: Sequence[Cell], columns: Sequence[int]) -> bool:
    filled = sum(cell_at(row, k) != "" for k in columns)
    # A column of row numbers has no header, and neither have the later ones under a merged cell.
    return filled > 0.6 * len(columns) or (filled == len(columns) - 1 > 0 and cell_at(row, columns[0]) == "")


def _groups(
    above: Sequence[Sequence[Cell]], header: int, names: dict[int, str], numeric: Sequence[int]
) -> dict[int, str]:
    """The neighbouring row that tells apart columns of one name."""
    for index in (header + 1, header - 1, header + 2, header - 2):
        if 0 <= index < len(above):
            groups = _spread(above[index], numeric)
            if len({(names[k], groups[k]) for k in numeric}) == len(numeric):
                return groups
    return {}


def _spelt(words: str, header: str) -> str:
    """Those plain words as the header spells them."""
    found = re.search(r"[\W_]+".join(map(re.escape, words.split())), header, re.IGNORECASE)
    return found[0] if found and plain(found[0]) == words else words
