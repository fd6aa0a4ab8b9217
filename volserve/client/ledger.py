"""The ledger: what was reported, how it fared, and how much of each limit is used."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from volserve.client.cells import iso_day
from volserve.client.connection import Connection
from volserve.client.generated import answers
from volserve.client.options import CoverageOptions, EntryFilter, LedgerOptions
from volserve.client.records import Resource, Rows, Table, heeded, lines_of
from volserve.client.tabular import Block, Columns

USUAL_LEVELS = (0.95, 0.975, 0.99)
_Path = str | os.PathLike[str]


class History(Table, answers.History):
    def columns(self) -> dict[str, list[Any]]:
        own = super().columns()
        return own if any(self.positions_id) else {name: each for name, each in own.items() if name != "positions_id"}

    def _blocks(self) -> list[Block]:
        shown = ("origin", "volatility", "var", "es", "realised", "breach", "source", "revision", "warning_codes")
        title = f"The {100 * self.level:g}% one-period figures, as they were reported."
        return [title, {name: getattr(self, name) for name in shown}, *lines_of(self.warnings)]


class LedgerCoverage(Table, answers.LedgerCoverage):
    def columns(self) -> dict[str, list[Any]]:
        own = super().columns()
        return {"name": own["name"]} | own if own else own

    def _blocks(self) -> list[Block]:
        totals, columns = self.totals, self.columns()
        title = (
            f"The reported {100 * self.level:g}% VaR was breached {totals.violations:,} times in {totals.forecasts:,}, "
            f"where {totals.expected_violations:,.1f} should be: {totals.green} green, {totals.yellow} yellow, "
            f"{totals.red} red."
        )
        shown = ("name", "forecasts", "violations", "expected_violations", "recent_traffic_light", "kupiec_p")
        table = {name: columns[name] for name in (*shown, "independence_p", "es_p") if columns}
        return [title, table, *lines_of(self.warnings)]


class RecordedPositions(Table, answers.RecordedPositions):
    pass


class LimitRow(answers.LimitRow):
    def _cells(self) -> dict[str, Any]:
        return {"subject": self.subject, "status": self.status, "use": self.use, "value": self.value} | super()._cells()


class HasLedger(Resource):
    def history(self, *, revisions: bool = False, last: int | None = None, **options: Unpack[LedgerOptions]) -> History:
        """For each origin: the one-period figures that were last in force, and the next period's outcome."""
        return self._read(History, "history", _dated(options) | {"revisions": revisions, "last": last})

    def coverage(self, **options: Unpack[CoverageOptions]) -> LedgerCoverage:
        """Basel's traffic light and the backtests' tests, on the figures that were reported."""
        return self._read(LedgerCoverage, "coverage", _dated(options))

    def coverage_report(self, path: _Path | None = None, **options: Unpack[CoverageOptions]) -> str:
        """The same as an HTML page with charts, to print. It is written to the path, if there is one."""
        return _report(self._connection, f"{self._path}/coverage", _dated(options), path)

    def _add_past(self, backtest: Any, key: str | None) -> answers.AddedPast:
        body = {"backtest_id": getattr(backtest, "id", backtest)}
        return answers.AddedPast.model_validate(self._connection.create(f"{self._path}/history", None, body, key))


class Ledger:
    """Over all series and portfolios. Each of them has its own `history` and `coverage`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def entries(
        self, tags: str | Sequence[str] = (), *, limit: int | None = None, **wanted: Unpack[EntryFilter]
    ) -> Rows[answers.LedgerRow]:
        """The latest origin first; by default all."""
        found = self._connection.items("/v1/ledger", _dated(wanted) | {"tag": tags}, limit)
        return Rows(map(answers.LedgerRow.model_validate, found))

    def coverage(self, tags: str | Sequence[str] = (), **options: Unpack[CoverageOptions]) -> LedgerCoverage:
        """The tests on the reported figures: of the series with any of the tags, or of every series and portfolio."""
        return heeded(
            LedgerCoverage, self._connection.json("GET", "/v1/ledger/coverage", _dated(options) | {"tag": tags})
        )

    def coverage_report(
        self, path: _Path | None = None, tags: str | Sequence[str] = (), **options: Unpack[CoverageOptions]
    ) -> str:
        """The same as an HTML page with charts, to print. It is written to the path, if there is one."""
        return _report(self._connection, "/v1/ledger/coverage", _dated(options) | {"tag": tags}, path)

    def limits(self, *, series_id: str | None = None, portfolio_id: str | None = None) -> Rows[LimitRow]:
        """Each limit's use, the gravest first. A series or a portfolio takes its limits by `change`."""
        return limit_uses(self._connection, series_id=series_id, portfolio_id=portfolio_id)


def limit_uses(connection: Connection, **wanted: str | None) -> Rows[LimitRow]:
    return Rows(map(LimitRow.model_validate, connection.json("GET", "/v1/limits", wanted)["items"]))


def limits_table(uses: Sequence[answers.LimitUse]) -> Columns:
    """Without the columns that no limit fills."""
    table = Columns.of([each._cells() for each in uses])
    hidden = ("subject_id", "subject_kind")
    return Columns({n: cells for n, cells in table.items() if n not in hidden and any(e is not None for e in cells)})


def _dated(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: iso_day(each) if each and name.endswith("_date") else each for name, each in options.items()}


def _report(connection: Connection, route: str, query: dict[str, Any], path: _Path | None) -> str:
    page = connection.send("GET", route, query | {"format": "html"}).text
    if path is not None:
        Path(path).write_text(page, encoding="utf-8")
    return page
