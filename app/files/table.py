"""A file as a table: named columns of cells, and a date for each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from volserve.app.data.dates import Timeline, read_timeline
from volserve.app.files.date_cells import DateParts
from volserve.app.files.date_columns import read_date_column
from volserve.app.files.date_finding import DateColumn, find_date_column, read_times
from volserve.app.files.headers import Heading, find_header, read_headings, read_title
from volserve.app.files.layout import Layout, check_widths, dated_layout, undated_layout
from volserve.app.files.number_cells import is_missing, is_number, read_number
from volserve.app.files.schemas import DecimalMark, FileOptions, SkippedRow, TableReading
from volserve.app.files.sheets import UNSAVED_FORMULA, Cell, FileLimits, Sheet, as_text, quote
from volserve.app.files.vocabulary import Identifier, identifier_of, names_dates, plain
from volserve.estimation.errors import InputError
from volserve.estimation.results import Notice

_LISTED_ROWS, _JUDGED_CELLS = 20, 15
_FRACTION = re.compile(r"-?\d*[.,](?!0$)\d+")


@dataclass(frozen=True)
class Column:
    position: int
    heading: Heading
    cells: Sequence[Cell]
    is_numeric: bool

    @property
    def name(self) -> str:
        return self.heading.name


class Table:
    def __init__(self, sheet: Sheet, options: FileOptions, limits: FileLimits, dates: DateColumn | None = None) -> None:
        """`dates` spares the search for them."""
        self.sheet, self.options = sheet, options
        is_undated = options.is_undated
        self._dates = None if is_undated else dates or find_date_column(sheet.rows, options.date_column)
        self._layout = (
            dated_layout(sheet, self._dates) if self._dates else undated_layout(sheet, is_asked_for=is_undated)
        )
        rows = [sheet.rows[index] for index in self._layout.data]
        limits.check(len(rows), len(rows) * max(map(len, rows)))
        cells = dict(enumerate(zip_longest(*rows, fillvalue="")))
        date_index = self._dates.index if self._dates else None
        numeric = [k for k in cells if k != date_index and _is_numeric(cells[k], options.missing)]
        above = sheet.rows[max(self._layout.data[0] - 200, 0) : self._layout.data[0]]
        judged = numeric or [k for k in cells if k != date_index]
        header = find_header(above, judged, date_index) if judged else None
        check_widths(sheet, self._layout.data, None if header is None else header + self._layout.data[0] - len(above))
        first = (sheet.first_column or 0) + 1
        headings, is_numeric = read_headings(above, header, list(cells), judged, first), set(numeric)
        columns = {k: Column(first + k, headings[k], cells[k], k in is_numeric) for k in cells}
        # The instrument that the rows above a block of columns name.
        self.title = "" if sheet.first_column is None else read_title(above)
        self.warnings = [*self._layout.warnings, *self._rival_dates(columns)]
        self.date_column = None if date_index is None else columns.pop(date_index)
        self.columns = list(columns.values())
        self._parts = self._with_times(self._layout)
        if not is_undated and self._parts is None:
            self._refuse_unread_dates()
        self._timelines: dict[tuple[str | None, bool | None, float | None], tuple[Timeline, str]] = {}

    @property
    def size(self) -> int:
        return len(self._layout.data)

    @property
    def is_dated(self) -> bool:
        return self._parts is not None

    @cached_property
    def has_times(self) -> bool:
        return any(map(self.has_time, range(self.size)))

    def has_time(self, index: int) -> bool:
        return self._parts is not None and self._parts[index].time[:8].strip("0:") != ""

    @cached_property
    def repeats_dates(self) -> bool:
        return len({(*parts.readings.values(), parts.time) for parts in self._parts or ()}) < self.size

    @cached_property
    def identifiers(self) -> list[Column]:
        """The columns of tickers and other codes, the common kinds first. TIC may also be a ticker above prices."""
        found = [
            column
            for column in self.columns
            if identifier_of(column.name) and any(column.cells) and not _holds_prices(column.cells[:50])
        ]
        return sorted(found, key=lambda column: identifier_of(column.name) is not Identifier.COMMON)

    def row_index(self, index: int) -> int:
        """Where a row of data is among the sheet's."""
        return self._layout.data[index]

    def row_number(self, index: int) -> int:
        return self.sheet.number(self.row_index(index))

    def timeline(
        self, usual_order: str | None, is_intraday: bool | None, next_day_from: float | None = None
    ) -> tuple[Timeline, str]:
        """Each row's date, and the dates' format. The arguments are those of a series that the rows will join."""
        key, column, dates = (usual_order, is_intraday, next_day_from), self.date_column, self._dates
        if column is None or dates is None or self._parts is None:
            raise ValueError("The table has no dates.")

        def describe(index: int) -> str:
            return f"Row {self.row_number(index)} has the date {quote(column.cells[index])}"

        if key not in self._timelines:
            texts, order = read_date_column(self._parts, self.options.date_order, usual_order, describe)
            timeline = read_timeline(
                texts,
                lambda index: f"the time in row {self.row_number(index)}",
                is_intraday,
                next_day_from,
                self._traded(),
            )
            self._timelines[key] = timeline, (dates.numbers and dates.numbers.name) or order
        return self._timelines[key]

    @cached_property
    def decimal_mark(self) -> DecimalMark | None:
        """The one that all the columns show, if they do."""
        numbers = [
            number
            for column in self.columns
            if column.is_numeric
            for cell in column.cells[:: max(self.size // _JUDGED_CELLS, 1)]
            if (number := read_number(cell))
        ]
        has_point, has_comma = (any(number[side] is None for number in numbers) for side in (1, 0))
        return None if has_point == has_comma else "point" if has_point else "comma"

    def likely_mark(self, cell: Cell) -> DecimalMark | None:
        """For a cell like 1.234 that nothing else settles. Only files with semicolons group thousands by points."""
        return "point" if "." in str(cell) and self.sheet.separator != "semicolon" else None

    def reading(self, date_format: str | None) -> TableReading:
        sheet, data = self.sheet, set(self._layout.data)
        skipped = [k for k, row in enumerate(sheet.rows) if k not in data and any(row) and sheet.number(k) > 0]
        listed = skipped if len(skipped) <= _LISTED_ROWS else skipped[: _LISTED_ROWS - 5] + skipped[-5:]
        texts = {k: ", ".join(as_text(cell) for cell in sheet.rows[k][:20] if cell != "")[:100] for k in listed}
        return TableReading(
            format=sheet.format,
            encoding=sheet.encoding,
            separator=sheet.separator,
            sheet=sheet.name,
            columns=[column.name for column in self.columns if column.is_numeric],
            date_column=self.date_column and self.date_column.name,
            date_format=date_format,
            rows=self.size,
            skipped_rows=len(skipped),
            skipped=[SkippedRow(row=sheet.number(k), text=text) for k, text in texts.items()],
        )

    def _with_times(self, layout: Layout) -> list[DateParts] | None:
        if (
            layout.dates is None
            or self.date_column is None
            or any(parts.time[:8].strip("0:") for parts in layout.dates)
        ):
            return layout.dates
        for column in self.columns:
            if abs(column.position - self.date_column.position) == 1 and (
                times := read_times(column.cells, column.name)
            ):
                self.columns.remove(column)
                return [parts._replace(time=time) for parts, time in zip(layout.dates, times, strict=True)]
        return layout.dates

    def _traded(self) -> NDArray[np.bool_] | None:
        """Brokers fill a closed day with a bar of one price and no volume, which hides the weekend."""
        volumes = [c for c in self.columns if c.is_numeric and plain(c.name) == "volume"] if self.has_times else []
        if len(volumes) != 1:
            return None
        is_traded = np.array([as_text(cell).strip("0.,") != "" for cell in volumes[0].cells])
        return is_traded if is_traded.mean() > 0.6 else None

    def _rival_dates(self, columns: dict[int, Column]) -> list[Notice]:
        if self._dates is None or self._dates.rival not in columns:
            return []
        message = (
            f"The dates were read from {columns[self._dates.index].name!r:.42}, but "
            f"{columns[self._dates.rival].name!r:.42} holds others. If the values belong to those, name it in "
            "`date_column`."
        )
        return [Notice("date_column_assumed", message)]

    def _refuse_unread_dates(self) -> None:
        for column in self.columns:
            if names_dates(column.name) or plain(column.name) == "year":
                raise InputError(
                    f"Row {self.row_number(0)} has {quote(column.cells[0])} under {column.name!r}, which is not a "
                    "date. Write dates like 2024-03-01, in one column; or add `date_column=none` if the rows run "
                    "oldest first."
                )


def _holds_prices(cells: Sequence[Cell]) -> bool:
    """pandas writes a numeric code as 90001.0 if any is missing."""
    return any(_FRACTION.fullmatch(as_text(cell)) for cell in cells)


def _is_numeric(cells: Sequence[Cell], missing: Sequence[str]) -> bool:
    present = (cell for cell in cells if cell != "" and not is_missing(cell) and cell not in missing)
    sample = [*islice(present, _JUDGED_CELLS), *cells[-_JUDGED_CELLS:]]
    judged = [is_number(cell) or cell == UNSAVED_FORMULA for cell in sample]
    return sum(judged) >= max(min(len(judged) / 4, 3), 1) or judged[:1] == [True]
