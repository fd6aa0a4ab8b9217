"""Stored series."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self, Unpack

from volserve.client import summaries, tables
from volserve.client.cells import iso, iso_day
from volserve.client.connection import Connection, given, segment
from volserve.client.errors import ServiceError, warn
from volserve.client.generated import answers
from volserve.client.inputs import Data, as_csv, file_content, take_data
from volserve.client.kinds import BacktestJob, CurrentFit, FitJob
from volserve.client.ledger import USUAL_LEVELS, HasLedger, LimitRow, limit_uses
from volserve.client.options import DataOptions, Day, RiskOptions, Selection, SeriesChange, ValueOptions
from volserve.client.outlook import HasOptions
from volserve.client.readings import Adjustment, Appended, Book, OverviewRow, Preview, Reading
from volserve.client.records import Record, Rows, heeded
from volserve.client.tabular import Summary

Tags = str | Sequence[str]


class Series(HasOptions, HasLedger, answers.Series):
    """Its volatility, forecast, risk and options are its current fit's, carried on to its last date."""

    # Only straight after `create`.
    reading: Reading | None = None

    def append(
        self,
        data: Data | None = None,
        *,
        correction: bool = False,
        idempotency_key: str | None = None,
        **options: Unpack[DataOptions],
    ) -> Appended:
        """Add prices, returns or levels, as the series has them. Rows that are stored already are harmless."""
        query: dict[str, Any] = {"kind": self.kind} if data is not None else {}
        query |= {**options, "correction": correction or None}
        body = take_data(data, query)
        fields = self._connection.create(f"{self._path}/observations", query, body, idempotency_key)
        self.refresh()
        return heeded(Appended, _known(fields, Appended))

    @property
    def _title(self) -> str:
        return self.name

    def change(self, **fields: Unpack[SeriesChange]) -> Self:
        return self._become(self._connection.json("PATCH", self._path, body=fields))

    def adjust(
        self,
        date: Day,
        kind: Literal["split", "distribution", "skip", "genuine"],
        *,
        ratio: float | None = None,
        amount: float | None = None,
        idempotency_key: str | None = None,
    ) -> Adjustment:
        """Say what a date's move was: a split with its `ratio`, a payout with its `amount`, missing, or real."""
        body = given({"date": iso(date), "kind": kind, "ratio": ratio, "amount": amount})
        made = Adjustment.model_validate(
            self._connection.create(f"{self._path}/adjustments", None, body, idempotency_key)
        )
        self.refresh()
        return made

    def adjustments(self) -> Rows[Adjustment]:
        """Those declared, and those that a file or a correction brought; oldest first."""
        return Rows(map(Adjustment.model_validate, self._connection.json("GET", f"{self._path}/adjustments")["items"]))

    def undo_adjustment(self, date: Day, kind: str | None = None) -> Self:
        """By default all of that date."""
        self._connection.send("DELETE", f"{self._path}/adjustments/{segment(iso(date))}", {"kind": kind})
        return self.refresh()

    def returns(self, **selection: Unpack[Selection]) -> tables.ReturnsTable:
        return self._read(tables.ReturnsTable, "returns", selection)

    def statistics(self, **selection: Unpack[Selection]) -> tables.Statistics:
        return self._read(tables.Statistics, "statistics", selection)

    def volatility(self, kind: Literal["smoothed", "filtered"] = "smoothed") -> tables.SeriesVolatility:
        return self._read(tables.SeriesVolatility, "volatility", {"kind": kind})

    def latest_fit(self) -> CurrentFit:
        """The current fit, whose own figures end where its data did."""
        return CurrentFit._bound(self._connection, self._connection.json("GET", f"{self._path}/latest-fit"))

    def refit(self, *, wait: bool = True, idempotency_key: str | None = None) -> FitJob:
        """The current fit's request on today's data. Once it has converged, it takes that fit's place and its pin."""
        job = FitJob._submit(self._connection, f"{self._path}/refit", None, idempotency_key, wait)
        if wait:
            self.refresh()
        return job

    def risk(
        self,
        level: float | Sequence[float] = 0.99,
        horizon: int | Sequence[int] = 1,
        *,
        as_of: Day | None = None,
        **options: Unpack[RiskOptions],
    ) -> tables.Risk:
        """VaR and expected shortfall, as positive losses. With `as_of`, those that were reported with that origin."""
        return self._ask(
            tables.Risk, "risk", {"level": level, "horizon": horizon, "as_of": as_of and iso_day(as_of), **options}
        )

    def limit_uses(self) -> Rows[LimitRow]:
        """How much of each limit is used. `change(limits=...)` sets them."""
        return limit_uses(self._connection, series_id=self.id)

    def add_past(
        self, backtest: BacktestJob | str | None = None, *, periods: int = 250, idempotency_key: str | None = None
    ) -> answers.AddedPast:
        """Give its ledger a backtest's figures, marked as such; by default of the current model, for `periods`."""
        if backtest is None:
            fit = self.latest_fit()
            body = {name: fit.request.get(name) for name in ("model", *Selection.__annotations__) if name != "to_date"}
            body |= {"unit": fit.result.unit if self.kind == "prices" else None, "levels": USUAL_LEVELS}
            start = fit.result.observations - fit.result.missing_returns + fit.new_returns - periods
            body = given(body | {"series_id": self.id, "start": max(start, fit.result.observations // 4)})
            backtest = BacktestJob._submit(self._connection, "/v1/backtests", body, None, True)
        return self._add_past(backtest, idempotency_key)

    def summary(
        self, level: float | Sequence[float] = 0.99, horizon: int | Sequence[int] = 1, **options: Unpack[RiskOptions]
    ) -> Summary:
        """The next period's volatility and risk."""
        fit = self.latest_fit()
        periods = fit.result.periods_per_year if fit.request["sampling"] else self.periods_per_year
        source = f"From fit {fit.id} of {fit.finished_at:%Y-%m-%d %H:%M %Z}, and {fit.new_returns:,} returns since."
        outlook, warnings = self._outlook(periods, level, horizon, options)
        return Summary([repr(self), source, "", *outlook, *summaries.of_doubts(fit.result.converged, warnings)])

    @property
    def _path(self) -> str:
        return f"/v1/series/{self.id}"

    def _cells(self) -> dict[str, Any]:
        cells = super()._cells()
        shown = ("name", "tags", "kind", "unit", "observations", "first_date", "last_date", "ended", "id", "warnings")
        return {name: cells[name] for name in shown} | {"columns": " ".join(each.name for each in self.columns)}

    def __repr__(self) -> str:
        title = f"Series {self.name!r}{', ended' if self.ended else ''}"
        return f"{title}: {summaries.sample_of(self)}{summaries.of_columns(self.columns)}"

    __str__ = __repr__


class SeriesStore:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(
        self,
        data: Data | None = None,
        name: str | None = None,
        *,
        tags: Tags = (),
        periods_per_year: float | None = None,
        idempotency_key: str | None = None,
        **options: Unpack[DataOptions],
    ) -> Series:
        """Store a file's column, returns, `prices=` or `levels=`, and any columns. The name defaults to the file's."""
        name = Path(data).stem if name is None and isinstance(data, str | os.PathLike) else name
        query = {**options, "name": name, "tag": tags, "periods_per_year": periods_per_year}
        body = take_data(data, query)
        fields = self._connection.create("/v1/series", query, body, idempotency_key)
        series = Series._bound(self._connection, _known(fields, Series))
        warn(series.warnings)
        return series

    def preview(self, file: Data, *, periods_per_year: float | None = None, **options: Unpack[DataOptions]) -> Preview:
        """How a file would be read. Nothing is stored."""
        query = {**options, "periods_per_year": periods_per_year}
        body = take_data(file, query)
        return Preview.model_validate(self._connection.json("POST", "/v1/series/preview", query, body=body))

    def store_book(
        self,
        file: Data,
        *,
        tags: Tags = (),
        columns: Sequence[str] = (),
        correction: bool = False,
        periods_per_year: float | None = None,
        idempotency_key: str | None = None,
        **options: Unpack[ValueOptions],
    ) -> Book:
        """Make a series of each instrument in a file or a DataFrame, or append to the one of its name."""
        if (content := as_csv(file) if hasattr(file, "iloc") else file_content(file)) is None:
            raise TypeError("A book is a file's path, or a DataFrame with a column for each instrument.")
        query = {"tag": tags, "column": columns, "correction": correction, "periods_per_year": periods_per_year}
        book = heeded(Book, self._connection.create("/v1/series/book", query | options, content, idempotency_key))
        warn(each for entry in book.items for each in entry.doubts())
        return book

    def get(self, name_or_id: str) -> Series:
        if re.fullmatch("[0-9a-f]{32}", name_or_id):
            return Series._bound(self._connection, self._connection.json("GET", f"/v1/series/{segment(name_or_id)}"))
        for fields in self._connection.items("/v1/series", {"name": name_or_id}):
            return Series._bound(self._connection, fields)
        raise ServiceError(f"There is no series named {name_or_id!r}. List them to see the names.", "not_found", 404)

    def book(
        self,
        tags: Tags = (),
        *,
        name: str | None = None,
        level: float | Sequence[float] | None = None,
        horizon: int | Sequence[int] | None = None,
        side: Literal["long", "short"] | None = None,
        as_of: Day | None = None,
    ) -> Rows[OverviewRow]:
        """Every series with its volatility, VaR and expected shortfall and their change; today's or a past day's."""
        query = {"tag": tags, "name": name, "level": level, "horizon": horizon, "side": side}
        found = self._connection.items("/v1/series/book", query | {"as_of": as_of and iso_day(as_of)})
        return Rows(map(OverviewRow.model_validate, found))

    def list(self, tags: Tags = (), *, name: str | None = None, series_ids: Sequence[str] = ()) -> Rows[Series]:
        """All; or those with any of the tags, with the name, or among the ids. Newest first."""
        found = self._connection.items("/v1/series", {"tag": tags, "name": name, "series_id": series_ids})
        return Rows(Series._bound(self._connection, fields) for fields in found)


def _known(fields: dict[str, Any], record: type[Record]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name in record.model_fields}
