"""One column of a table as a series: values in date order, with what they are and how they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from volserve.app.data.columns import INPUTS, PRICES, label_of, regressor_key
from volserve.app.data.dates import Timeline
from volserve.app.data.midnights import AS_WRITTEN
from volserve.app.data.schemas import ReturnType, Unit
from volserve.app.files.bars import find_bars, is_adjusted, unadjusted_close
from volserve.app.files.choosing import empty_adjusted_close
from volserve.app.files.events import FileEvent, read_events
from volserve.app.files.live_rows import find_live_row
from volserve.app.files.number_columns import Numbers, read_numbers
from volserve.app.files.return_types import CRSP_MISSING, is_crsp_return, is_named_simple, may_be_simple
from volserve.app.files.schemas import DecimalMark, ValueKind
from volserve.app.files.sheets import quote
from volserve.app.files.side_columns import read_side_column
from volserve.app.files.table import Column, Table
from volserve.app.files.tickers import instrument_names
from volserve.app.files.vocabulary import Field, plain
from volserve.estimation.data.columns import LARGEST_VALUE
from volserve.estimation.data.levels import look_like_prices
from volserve.estimation.data.sample import LARGEST_RETURN
from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Notice


@dataclass(frozen=True)
class Habits:
    """What a stored series says of a file that is added to it. A single row shows little of its own format."""

    kind: ValueKind | None = None
    unit: Unit | None = None
    is_intraday: bool | None = None
    decimal: DecimalMark | None = None
    date_format: str | None = None
    next_day_from: float | None = None
    return_type: ReturnType | None = None
    periods_per_year: float | None = None


@dataclass(frozen=True)
class Extract:
    column: str
    kind: ValueKind
    # As declared, or shown by percent signs.
    unit: Unit | None
    # Oldest first, without the missing ones.
    values: Floats
    timeline: Timeline | None
    # The instants of the rows that have no value.
    blanks: Integers
    decimal: DecimalMark | None
    date_format: str | None
    repeated: int
    warnings: list[Notice] = field(default_factory=list)
    # The columns beside the values, by key, with NaN where one is missing; and the headers that a file gave them.
    sides: dict[str, Floats] = field(default_factory=dict)
    side_headers: dict[str, str] = field(default_factory=dict)
    # What the file says, whether or not the values reflect it; and the contracts of the first value and the last.
    events: list[FileEvent] = field(default_factory=list)
    first_contract: str | None = None
    contract: str | None = None
    # The ticker that the file names for the column, and the other codes that it gives the same instrument.
    instrument: str | None = None
    aliases: tuple[str, ...] = ()
    # As declared, or shown by the file.
    return_type: ReturnType | None = None
    # The unit that a book's columns are taken to share, where none is declared.
    assumed_unit: Unit | None = None
    # The keys of the sides that no option named.
    unasked: tuple[str, ...] = ()

    @property
    def tickers(self) -> list[str]:
        return [self.instrument, *self.aliases] if self.instrument else []


# By key: a column of the table, or numbers that came as such, with an entry for each of its sheet's rows of data.
Sides = Mapping[str, Column | Floats]


def extract(
    table: Table, column: Column, habits: Habits, rows: list[int] | None = None, sides: Sides | None = None
) -> Extract:
    chosen = np.arange(table.size) if rows is None else np.array(rows)
    return _Extraction(table, column, habits, chosen).run(sides or {})


class _Extraction:
    def __init__(self, table: Table, column: Column, habits: Habits, rows: Integers) -> None:
        self._table, self._column, self._habits, self._rows = table, column, habits, rows
        self._cells = column.cells if rows.size == table.size else [column.cells[row] for row in rows]
        self._warnings: list[Notice] = []
        self._is_crsp = is_crsp_return(table, column)

    def run(self, sides: Sides) -> Extract:
        options, habits = self._table.options, self._habits
        missing = [*options.missing, *(CRSP_MISSING if self._is_crsp else ())]
        numbers = read_numbers(self._cells, missing, options.decimal, self._place)
        timeline = date_format = None
        if self._table.is_dated:
            timeline, date_format = self._table.timeline(habits.date_format, habits.is_intraday, habits.next_day_from)
            timeline = timeline.take(self._rows)
        instants = np.arange(self._rows.size) if timeline is None else timeline.instants
        by_date = np.argsort(instants, kind="stable")
        any_reading = next(iter(numbers.readings.values()))
        is_blank = np.isnan(any_reading)
        order = by_date[~is_blank[by_date]]
        kind = options.kind or habits.kind or self._infer_kind(any_reading, order)
        decimal, values = self._settle_mark(numbers, order, kind)
        unit = options.unit or habits.unit
        if kind == "returns" and numbers.is_percent:
            unit, values = unit or "percent", values / 100 if unit == "decimal" else values
        if kind == "returns" and self._is_crsp and not numbers.is_percent and np.all(values[order] >= -1):
            unit = unit or "decimal"
        self._check(values, order, kind)
        self._note_reading(timeline, order, kind)
        if timeline is not None:
            values, instants, order = self._without_live_row(timeline, values, order, kind)
        beside = {key: self._read_side(key, side, order, decimal) for key, side in sides.items()}
        kept = order if timeline is None else self._without_repeats(timeline, values, beside, order)
        unasked = self._read_bars(sides, order, decimal) if kind == "prices" else {}
        beside = self._adjusted(beside | unasked, sides, values, order, decimal)
        return_type = self._return_type(unit) if kind == "returns" else None
        told = read_events(self._table, self._column, self._rows[by_date], instants[by_date], instants[kept], decimal)
        names = instrument_names(self._table, self._column, self._rows.tolist())
        return Extract(
            self._column.name,
            kind,
            unit,
            values[kept],
            timeline and timeline.take(kept),
            instants[is_blank],
            decimal,
            date_format,
            order.size - kept.size,
            self._warnings,
            {key: each[kept] for key, each in beside.items()},
            {key: side.name for key, side in sides.items() if isinstance(side, Column) and side.heading.labels},
            events=told.events,
            first_contract=told.first_contract,
            contract=told.contract,
            instrument=names[0] if names else None,
            aliases=names[1:],
            return_type=return_type,
            unasked=tuple(unasked),
        )

    def _read_side(self, key: str, side: Column | Floats, order: Integers, decimal: DecimalMark | None) -> Floats:
        """Only the rows that have a value of the series are read."""
        values, rows = np.full(self._rows.size, np.nan), self._rows[order]
        if not isinstance(side, Column):
            values[order] = side[[self._table.row_number(row) - 1 for row in rows]]
        elif side.position == self._column.position and key in INPUTS:
            raise InputError(f"The column {side.name!r:.42} cannot be both the series and its {label_of(key)}.")
        elif order.size:
            values[order] = read_side_column(self._table, key, side, rows, decimal or self._habits.decimal)
        return values

    def _read_bars(self, named: Sides, order: Integers, decimal: DecimalMark | None) -> dict[str, Floats]:
        taken = {each.position for each in named.values() if isinstance(each, Column)}
        found = find_bars(self._table, self._column)
        wanted = {key: each for key, each in found.items() if key not in named and each.position not in taken}
        return {
            key: values
            for key, each in wanted.items()
            if (values := self._read_price(each, order, decimal)) is not None
        }

    def _read_price(self, column: Column, order: Integers, decimal: DecimalMark | None) -> Floats | None:
        """Of a column that nobody asked for. One that cannot be read is left out, with a warning."""
        try:
            return measured(self._read_side(regressor_key("price"), column, order, decimal))
        except InputError:
            message = f"The column {column.name!r:.42} cannot be read as prices, so these rows have no range."
            self._warnings.append(Notice("bars_unread", message))
            return None

    def _adjusted(
        self, beside: dict[str, Floats], named: Sides, closes: Floats, order: Integers, decimal: DecimalMark | None
    ) -> dict[str, Floats]:
        """With the bars' prices multiplied by the adjusted close over the traded one, where the file has both."""
        if not (beside.keys() & set(PRICES) and (traded := unadjusted_close(self._table, self._column))):
            return beside
        sources = {**find_bars(self._table, self._column), **named}
        raw = [key for key in beside if key in PRICES and isinstance(c := sources[key], Column) and not is_adjusted(c)]
        if not raw:
            return beside
        if (traded_closes := self._read_price(traded, order, decimal)) is None:
            return {key: values for key, values in beside.items() if key not in raw}
        return beside | {key: beside[key] * (closes / traded_closes) for key in raw}

    def _number(self, index: int) -> int:
        return self._table.row_number(self._rows[index])

    def _place(self, index: int) -> str:
        return f"Row {self._number(index)} of column {self._column.name!r:.42}"

    def _infer_kind(self, values: Floats, order: Integers) -> ValueKind:
        named, present = self._column.heading.field, values[order]
        if named is Field.RETURN or self._is_crsp:
            return "returns"
        if (named and named is not Field.AMOUNT and plain(self._column.name) != "value") or (present >= 0).all():
            return "prices"
        # A spread or a negative yield crosses zero too, but stays near its last value.
        is_rough = present.size >= 10 and np.abs(np.diff(present)).mean() > 0.8 * np.abs(present).mean()
        if is_rough and np.mean(present < 0) > 0.05:
            return "returns"
        index = int(order[(present < 0).argmax()])
        raise InputError(
            f"{self._place(index)} is {quote(self._cells[index])}. Prices must be positive, and the column does not "
            "clearly hold returns either. Add `kind=levels` for a yield, a spread or another level that may cross "
            "zero, or `kind=returns`; else correct it or name it in `missing`."
        )

    def _settle_mark(self, numbers: Numbers, order: Integers, kind: ValueKind) -> tuple[DecimalMark | None, Floats]:
        """1,234 is either a thousand and more, or one and a bit."""
        readings, index = numbers.readings, numbers.first_doubt
        if index is None:
            mark, values = next(iter(readings.items()))
            return mark if len(readings) == 1 else None, values
        has_point, separator = "." in str(self._cells[index]), self._table.sheet.separator
        if mark_known := self._table.decimal_mark or self._habits.decimal:
            return mark_known, readings[mark_known]
        if kind == "prices" and order.size > 1 and (readings["point"][order] > 0).all():
            steps = {mark: np.abs(np.diff(np.log(values[order]))).max() for mark, values in readings.items()}
            smoother = min(steps, key=lambda mark: steps[mark])
            if max(steps.values()) > steps[smoother] + np.log(200):
                return smoother, readings[smoother]
        if likely := self._table.likely_mark(self._cells[index]):
            return likely, readings[likely]
        ratios = readings["point"][order] / np.where(readings["comma"][order] == 0, np.nan, readings["comma"][order])
        if kind == "prices" and self._habits.kind is None and np.allclose(ratios, ratios[0]):
            assumed: DecimalMark = "point" if has_point or separator == "comma" else "comma"
            message = (
                f"{self._place(index)} is {quote(self._cells[index])}, which was read as {readings[assumed][index]:g}. "
                "The returns are the same either way, but prices appended later must match. If it is wrong, send the "
                "file again with `decimal`."
            )
            self._warnings.append(Notice("decimal_assumed", message))
            return assumed, readings[assumed]
        raise numbers.ambiguity(self._place(index), self._cells[index])

    def _check(self, values: Floats, order: Integers, kind: ValueKind) -> None:
        present = values[order]
        largest = LARGEST_VALUE if kind == "levels" else LARGEST_RETURN
        faulty = present <= 0 if kind == "prices" else np.abs(present) > largest
        if faulty.any():
            index = int(order[faulty.argmax()])
            rule = "prices must be positive" if kind == "prices" else f"no {kind.removesuffix('s')} is so large"
            levels = " (a yield or a spread takes `kind=levels`)" if kind == "prices" else ""
            raise InputError(
                f"{self._place(index)} is {quote(self._cells[index])}, but {rule}. Correct it, or skip such rows with "
                f"`missing={values[index]:g}`; or check `kind`, which is {kind}{levels}."
            )
        if kind == "returns" and present.size >= 20 and look_like_prices(present):
            raise InputError(
                f"The column {self._column.name!r:.42} looks like prices, not returns: its values are positive, and "
                "move little beside their level. Send `kind=prices`, or another `column`."
            )

    def _return_type(self, unit: Unit | None) -> ReturnType | None:
        """Simple returns can be converted only if their unit is known. A stored series keeps its own type."""
        declared, stored = self._table.options.return_type, self._habits.return_type
        if declared or stored == "simple":
            return declared or stored
        if unit and not stored and (self._is_crsp or is_named_simple(self._column)):
            return "simple"
        if self._is_crsp or may_be_simple(self._column):
            remedy = "store them anew with" if stored else "add"
            message = (
                f"The changes were read as log returns. If they are not, {remedy} `return_type=simple` and `unit`."
            )
            self._warnings.append(Notice("return_type_assumed", message))
        return None

    def _without_live_row(
        self, timeline: Timeline, values: Floats, order: Integers, kind: ValueKind
    ) -> tuple[Floats, Integers, Integers]:
        """The values, each row's instant, and the order. A live row that ends a bar takes that bar's instant."""
        may_change, instants = kind != "returns" and not self._table.sheet.is_posted, timeline.instants
        if order.size > 1 and instants[order[-1]] == instants[order[-2]]:
            # Of two rows with one date, the live one has a time of day.
            bar, last = sorted(order[-2:], key=lambda index: self._table.has_time(int(self._rows[index])))
            if self._table.has_time(self._rows[bar]) or not self._table.has_time(self._rows[last]):
                return values, instants, order
            order = np.append(order[:-2], [bar, last])
        if not (live := find_live_row(timeline.take(order), self._habits.periods_per_year, may_change=may_change)):
            return values, instants, order
        self._warnings.append(live.notice)
        if live.treatment == "replaces":
            values, instants = values.copy(), instants.copy()
            values[order[-2]], instants[order[-1]] = values[order[-1]], instants[order[-2]]
        return values, instants, order if live.treatment == "kept" else order[:-1]

    def _without_repeats(
        self, timeline: Timeline, values: Floats, beside: dict[str, Floats], order: Integers
    ) -> Integers:
        is_repeat = np.diff(timeline.instants[order]) == 0
        for of, each in ({"": values} | {f" of {label_of(key)}": side for key, side in beside.items()}).items():
            is_same = np.isclose(each[order[1:]], each[order[:-1]], rtol=0, atol=0, equal_nan=True)
            if (clashes := np.flatnonzero(is_repeat & ~is_same)).size:
                first, second = order[clashes[0]], order[clashes[0] + 1]
                raise InputError(
                    f"Rows {self._number(first)} and {self._number(second)} are duplicates: both are dated "
                    f"{timeline.labels[first]}, with the values {each[first]:.10g} and {each[second]:.10g}{of}. Keep "
                    f"one value for each date ({clashes.size} too many in all)."
                )
        return np.delete(order, np.flatnonzero(is_repeat) + 1)

    def _note_reading(self, timeline: Timeline | None, order: Integers, kind: ValueKind) -> None:
        def warn(code: str, message: str) -> None:
            self._warnings.append(Notice(code, message))

        if missing := self._rows.size - order.size:
            bridged = "; each return runs from one price to the next" * (kind == "prices")
            warn("missing_dropped", f"{missing} of {self._rows.size} rows have no value and were skipped{bridged}.")
        if timeline is None:
            first = self._table.columns[0]
            is_suspect = first is not self._column and not first.heading.field and not self._table.options.is_undated
            doubt = f" If the column {first.name!r:.42} holds dates, write them like 2024-03-01." if is_suspect else ""
            message = "There are no dates, so the rows were taken to run oldest first. Nothing can be appended."
            warn("no_dates", message + doubt)
        elif {-1, 1} <= set(np.sign(np.diff(timeline.instants[np.sort(order)])).tolist()):
            warn("dates_reordered", "The dates were out of order; the values were put in date order, oldest first.")
        if timeline and not self._habits.next_day_from and (timeline.next_day_from or AS_WRITTEN) < AS_WRITTEN:
            warn(
                "dates_moved",
                "The late times are evidently midnights of a zone further east, so each was read as the next day's "
                "date. To keep the dates as written, send them without their times.",
            )
        if (passed := empty_adjusted_close(self._table, self._column)) is not None:
            warn(
                "other_column",
                f"The column {passed.name!r:.42} is empty, as it is where formulas were saved without their values. "
                f"{self._column.name!r:.42} was read instead, which may lack adjustments.",
            )
