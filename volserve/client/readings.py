"""How files were read and stored."""

from typing import Any

from volserve.client.generated import answers
from volserve.client.generated.answers import Adjustment, Counts, OverviewChange, StoredColumn, TableReading
from volserve.client.generated.model_parts import INPUTS
from volserve.client.records import Notice, Rows, Table, lines_of, listed
from volserve.client.results import Figures
from volserve.client.tables import ColumnsTable
from volserve.client.tabular import Block

__all__ = [
    "Adjustment",
    "Appended",
    "Book",
    "BookEntry",
    "Counts",
    "OverviewChange",
    "OverviewRow",
    "Preview",
    "Reading",
    "StoredColumn",
    "TableReading",
]


class Reading(answers.Reading):
    def __str__(self) -> str:
        dates = f"dates from {self.date_column!r} ({self.date_format})" if self.date_column else "no dates"
        return f"{self.values:,} values from the column {self.column!r}, {dates}"


class Preview(ColumnsTable, answers.Preview):
    reading: Reading

    @property
    def how_read(self) -> str:
        beside = [*(name for name in INPUTS if getattr(self, name) is not None), *self.regressors]
        return f"Read as {self.kind}: {self.reading}{f'; with {listed(beside)}' * bool(beside)}."

    def _blocks(self) -> list[Block]:
        return [self.how_read, self.columns(), *lines_of(self.warnings)]


class Appended(answers.Appended):
    reading: Reading


class BookEntry(answers.BookEntry):
    def doubts(self) -> list[Notice]:
        """Its error and its warnings, each with its name in front."""
        failure = [Notice(code=self.error["code"], message=self.error["detail"])] if self.error else []
        return [Notice(code=each.code, message=f"{self.name}: {each.message}") for each in failure + self.warnings]

    def _cells(self) -> dict[str, Any]:
        shown = ("name", "outcome", "added", "corrected", "observations", "last_date", "series_id", "warnings")
        cells = super()._cells()
        return {name: cells[name] for name in shown} | {"error": self.error and self.error["detail"]}


class Book(Table, answers.Book):
    """An outcome for each instrument of a file."""

    items: list[BookEntry]  # type: ignore[assignment]

    def columns(self) -> dict[str, list[Any]]:
        return Rows(self.items).columns()


class OverviewRow(Figures, answers.OverviewRow):
    def _cells(self) -> dict[str, Any]:
        asked = {f"{n}_{each.level}_{each.horizon}": getattr(each, n) for each in self.risk[1:] for n in ("var", "es")}
        uses = [each.use for each in self.limits if each.use is not None]
        cells = {name: each for name, each in super()._cells().items() if name not in ("risk", "limits")}
        return cells | {"change_since": self.change and self.change.since, "limit_use": max(uses, default=None)} | asked
