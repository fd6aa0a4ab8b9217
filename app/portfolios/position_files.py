"""Reads a file of positions as a desk saves it: a header among any titles, and a row for each position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from pydantic import ValidationError

from volserve.app.files.containers import open_sheets
from volserve.app.files.number_cells import is_number
from volserve.app.files.number_columns import read_numbers
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import Cell, FileLimits, Sheet, as_text, quote
from volserve.app.files.vocabulary import CURRENCIES
from volserve.app.portfolios.schemas import MOST_POSITIONS, SIZES, Position, PositionsFileOptions
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.assumptions import named
from volserve.estimation.results import Notice

# The headers of each field, the likeliest first.
_HEADERS = {
    "series": ("series", "ticker", "symbol", "ric", "instrument", "security", "asset", "code", "name", "isin", "id"),
    "value": (
        "value",
        "market value",
        "mkt value",
        "mkt val",
        "mv",
        "position value",
        "exposure",
        "net exposure",
        "notional",
    ),
    "quantity": ("quantity", "qty", "shares", "units", "contracts", "lots"),
    "sensitivity": ("sensitivity",),
    # These may hold a value or a quantity.
    "size": ("position", "amount", "holding", "size", "nominal"),
    "multiplier": ("multiplier", "mult", "contract size", "point value"),
    "currency": ("currency", "ccy", "cur", "curr", "crncy"),
    "tag": ("tag", "book", "strategy", "desk", "sector", "asset class"),
    "side": ("side", "direction", "long short", "l s", "buy sell", "b s"),
}
_SIGNS = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_QUALIFIER = re.compile(rf"\b({CURRENCIES}|base|local|in|ccy|currency)\b")
_TOTAL = re.compile(
    r"(grand |sub[- ]?|net |gross )?totals?( (long|short|net|gross|fund|portfolio))?:?|sum", re.IGNORECASE
)
_HEADER_WITHIN = 30
_SEPARATORS = ("tab", "semicolon", "pipe", "comma")
# Stands for the portfolio's own currency.
BASE = "BASE"


@dataclass(frozen=True)
class FilePosition:
    position: Position
    row: int
    # The file's value beside a quantity, which checks it.
    stated_value: float | None


@dataclass(frozen=True)
class PositionsFile:
    positions: list[FilePosition]
    # The currency of the values, if their header names one.
    value_currency: str | None
    warnings: list[Notice]


def read_positions(content: bytes, options: PositionsFileOptions, limits: FileLimits) -> PositionsFile:
    table = _find_table(content, options, limits.with_rows(5 * MOST_POSITIONS))
    rows, skipped = table.position_rows()
    numbers = {name: table.numbers(name, rows) for name in (*SIZES, "multiplier") if name in table.columns}
    positions = [
        _position(table, row, {n: float(each[k]) for n, each in numbers.items()}) for k, row in enumerate(rows)
    ]
    if not 0 < len(positions) <= MOST_POSITIONS:
        raise InputError(f"The file has {len(positions):,} positions. Send from 1 to {MOST_POSITIONS:,}.")
    used = ", ".join(f"`{name}` from {table.heading(name)!r}" for name in table.columns)
    warnings = [Notice("columns_read", f"The file gave {used}.")]
    if skipped:
        listed = named(f"{table.sheet.number(row)} ({table.text(row, 'series')!r:.40})" for row in skipped)
        warnings.append(Notice("rows_skipped", f"These rows were taken for totals or notes, and left out: {listed}."))
    return PositionsFile(positions, table.value_currency, warnings)


class _Table:
    def __init__(self, sheet: Sheet, header: int, columns: dict[str, int], options: PositionsFileOptions) -> None:
        self.sheet, self.columns, self.options, self._header = sheet, columns, options, header

    def cell(self, row: int, name: str) -> Cell:
        cells, place = self.sheet.rows[row], self.columns.get(name)
        return cells[place] if place is not None and place < len(cells) else ""

    def text(self, row: int, name: str) -> str:
        return as_text(self.cell(row, name))

    def heading(self, name: str) -> str:
        return self.text(self._header, name)

    @property
    def value_currency(self) -> str | None:
        found = re.search(rf"\b({CURRENCIES}|base)\b", _words(self.heading("value")))
        return found[1].upper() if found else None

    def position_rows(self) -> tuple[list[int], list[int]]:
        """Those of positions, and those of totals and notes."""
        rows, skipped = list[int](), list[int]()
        for row in range(self._header + 1, len(self.sheet.rows)):
            texts = [text for each in self.sheet.rows[row] if (text := as_text(each))]
            has_size = any(is_number(self.cell(row, name)) for name in SIZES)
            series = self.text(row, "series")
            is_total = any(map(_TOTAL.fullmatch, [series] if series else texts))
            is_note = not has_size and (not series or (len(texts) == 1 and " " in series))
            if texts and (is_total or is_note or self.sheet.rows[row] == self.sheet.rows[self._header]):
                skipped.append(row)
            elif texts and not series:
                raise InputError(
                    f"Row {self.sheet.number(row)} names no series. Name it or, if it is a total, remove it."
                )
            elif texts:
                rows.append(row)
        return rows, skipped

    def numbers(self, name: str, rows: Sequence[int]) -> Floats:
        def place(index: int) -> str:
            return f"{self.heading(name)!r} in row {self.sheet.number(rows[index])}"

        cells = [self.cell(row, name) for row in rows]
        # A size of -999 is no mark for a missing one.
        found = read_numbers(cells, (), self.options.decimal, place, has_codes=False)
        if found.is_percent:
            raise InputError(
                f"{self.heading(name)!r} holds percentages. Give the positions in money, or as quantities."
            )
        # Where commas part the fields, a decimal comma is all but unknown.
        if (doubt := found.first_doubt) is not None and self.sheet.separator != "comma":
            raise found.ambiguity(place(doubt), cells[doubt])
        return next(iter(found.readings.values()))


def _find_table(content: bytes, options: PositionsFileOptions, limits: FileLimits) -> _Table:
    plain = FileOptions(**options.model_dump(include={"sheet", "encoding", "separator"}))
    sheets = open_sheets(content, plain, limits)
    if options.sheet:
        sheets = [each for each in sheets if (each.name or "").casefold() == options.sheet.casefold()]
    tables = [table for each in sheets if (options.sheet or not each.is_hidden) and (table := _table_in(each, options))]
    # The usual guess of the separator looks for dates, and may find one in a title.
    if not tables and not options.separator and sheets and sheets[0].format == "text":
        others = (open_sheets(content, plain.model_copy(update={"separator": each}), limits)[0] for each in _SEPARATORS)
        tables = list(islice(filter(None, (_table_in(each, options) for each in others)), 1))
    if len(tables) > 1:
        raise InputError(f"Several sheets hold positions: {named(repr(e.sheet.name) for e in tables)}. Add `sheet`.")
    if not tables:
        raise InputError(
            "The file has no header of positions. It needs a column such as `series` or `ticker`, and one such as "
            "`value`, `quantity` or `sensitivity`. Name any other in `series_column`, and check `sheet`."
        )
    return tables[0]


def _table_in(sheet: Sheet, options: PositionsFileOptions) -> _Table | None:
    for row, cells in enumerate(sheet.rows[:_HEADER_WITHIN]):
        columns = _columns(list(map(_words, map(as_text, cells))), options)
        if "series" not in columns or not columns.keys() & {*SIZES, "size"}:
            continue
        if options.tag_column and "tag" not in columns:
            raise InputError(f"The file has no column {options.tag_column!r}. Correct `tag_column`.")
        unclear = columns.pop("size", None)
        if unclear is not None and not (options.size in columns or (not options.size and columns.keys() & set(SIZES))):
            if not options.size:
                raise InputError(
                    f"{quote(cells[unclear])} may hold values or quantities. Add `size=value` or `size=quantity`."
                )
            columns[options.size] = unclear
        if options.size and options.size not in columns:
            raise InputError(f"The file has no column that gives a {options.size}. Correct `size`.")
        return _Table(sheet, row, columns, options)
    return None


def _columns(headings: list[str], options: PositionsFileOptions) -> dict[str, int]:
    bare = [" ".join(_QUALIFIER.sub("", each).split()) for each in headings]
    chosen, columns = {"series": options.series_column, "tag": options.tag_column}, {}
    for name, usual in _HEADERS.items():
        wanted = [_words(own)] if (own := chosen.get(name)) else usual
        found = [k for each in wanted for k, heading in enumerate(headings) if each in (heading, bare[k])]
        if found:
            # Of a local value and a converted one, the local.
            columns[name] = min(found, key=lambda k: "local" not in headings[k])
    return columns


def _words(text: str) -> str:
    return " ".join(re.sub(r"[\W_]+", " ", text.casefold()).split())


def _position(table: _Table, row: int, numbers: dict[str, float]) -> FilePosition:
    number, given = table.sheet.number(row), {name: each for name, each in numbers.items() if not np.isnan(each)}
    # A quantity stays true as the price moves, so it goes before a value.
    order = [table.options.size or "sensitivity", "sensitivity", "quantity", "value"]
    if (size := next((each for each in order if each in given), None)) is None:
        raise InputError(
            f"Row {number} gives no size for {table.text(row, 'series')!r:.60}. Write 0, or remove the row."
        )
    side = table.text(row, "side")
    if side and side.casefold() not in _SIGNS:
        raise InputError(f"The side in row {number} is {side!r:.40}. Write long or short.")
    # A long bond has a negative sensitivity, so that keeps its own sign.
    sign = 0 if size == "sensitivity" else _SIGNS.get(side.casefold(), 0)
    if sign > 0 > given[size]:
        raise InputError(f"Row {number} is long, but its {size} is negative. Correct one of them.")
    fields: dict[str, Any] = {name: table.text(row, name) or None for name in ("series", "currency", "tag")}
    fields[size] = sign * abs(given[size]) if sign else given[size]
    if size == "quantity":
        fields["multiplier"] = given.get("multiplier")
    try:
        position = Position.model_validate(fields)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise InputError(
            f"In row {number}, `{error['loc'][0]}`: {error['msg'].removeprefix('Value error, ')}"
        ) from None
    is_checked = size == "quantity" and not table.options.size
    return FilePosition(position, number, given.get("value") if is_checked else None)
