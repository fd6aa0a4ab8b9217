"""How files were read and stored."""

from typing import Any

from pydantic import Field

from volserve.client.columns import MEASUREMENTS
from volserve.client.records import Notice, Record, Rows, Table, lines_of, listed
from volserve.client.results import Figures, Move
from volserve.client.tables import ColumnsTable
from volserve.client.tabular import Block


class TableReading(Record):
    format: str
    encoding: str | None
    separator: str | None
    sheet: str | None
    columns: list[str]
    date_column: str | None
    date_format: str | None
    rows: int
    skipped_rows: int
    skipped: list[dict[str, Any]]


class Reading(TableReading):
    column: str
    decimal: str | None
    values: int
    missing: int
    repeated: int

    def __str__(self) -> str:
        dates = f"dates from {self.date_column!r} ({self.date_format})" if self.date_column else "no dates"
        return f"{self.values:,} values from the column {self.column!r}, {dates}"


class StoredColumn(Record):
    name: str
    kind: str
    missing: int


class Adjustment(Record):
    date: str
    kind: str
    ratio: float | None
    amount: float | None
    source: str
    column: str | None


class Preview(ColumnsTable):
    dates: list[str] | None
    values: list[float]
    kind: str
    unit: str
    unit_assumed: bool
    return_type: str | None
    observations: int
    periods_per_year: float
    reading: Reading
    warnings: list[Notice]
    adjustments: list[Adjustment] = Field(default_factory=list)

    @property
    def how_read(self) -> str:
        beside = [*(name for name in MEASUREMENTS if getattr(self, name) is not None), *self.regressors]
        return f"Read as {self.kind}: {self.reading}{f'; with {listed(beside)}' * bool(beside)}."

    def _blocks(self) -> list[Block]:
        return [self.how_read, self.columns(), *lines_of(self.warnings)]


class Counts(Record):
    added: int
    unchanged: int
    corrected: int
    completed: int = 0


class Appended(Counts):
    reading: Reading
    warnings: list[Notice]


class BookEntry(Counts):
    name: str
    outcome: str
    column: str
    series_id: str | None
    observations: int | None
    last_date: str | None
    warnings: list[Notice]
    error: dict[str, str] | None

    def doubts(self) -> list[Notice]:
        """Its error and its warnings, each with its name in front."""
        failure = [Notice(code=self.error["code"], message=self.error["detail"])] if self.error else []
        return [Notice(code=each.code, message=f"{self.name}: {each.message}") for each in failure + self.warnings]

    def _cells(self) -> dict[str, Any]:
        shown = ("name", "outcome", "added", "corrected", "observations", "last_date", "series_id", "warnings")
        cells = super()._cells()
        return {name: cells[name] for name in shown} | {"error": self.error and self.error["detail"]}


class Book(Table):
    """An outcome for each instrument of a file."""

    items: list[BookEntry]
    failed: int
    created: list[str] = Field(default_factory=list)
    corrected: list[str] = Field(default_factory=list)
    without_close: list[str] = Field(default_factory=list)
    reading: TableReading
    warnings: list[Notice]

    def columns(self) -> dict[str, list[Any]]:
        return Rows(self.items).columns()


class OverviewChange(Move):
    since: str


class OverviewRow(Figures):
    tags: list[str]
    ended: bool = False
    periods_per_year: float
    age_seconds: float | None
    new_returns: int | None
    change: OverviewChange | None

    def _cells(self) -> dict[str, Any]:
        return super()._cells() | {"change_since": self.change and self.change.since}
