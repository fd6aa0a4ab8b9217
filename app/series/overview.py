"""The book: each series with the figures that its /forecast and /risk give, or gave on a past day."""

import json
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from volserve.app.context import Context
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError
from volserve.app.http.tables import columns_of
from volserve.app.ledger.catching_up import SERIES_AT_ONCE, update_series
from volserve.app.ledger.of_series import previous_of
from volserve.app.ledger.parameters import Wanted, after
from volserve.app.ledger.past import notices_of
from volserve.app.ledger.records import HEADLINE_LEVEL, Figure, Reported, is_breach, unpack_figures
from volserve.app.ledger.subjects import series_once_held
from volserve.app.models.schemas import Model
from volserve.app.outlook import service as outlook
from volserve.app.outlook.parameters import RiskQuery
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.series import current
from volserve.app.series.daily_store import BookEntry, book_entries
from volserve.app.series.overview_results import OverviewRow
from volserve.app.series.records import Heading, SeriesRecord
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS

Row = dict[str, Any]
_WRITTEN_AT_ONCE, _MOVING = 1000, ("volatility", "var", "es")
_HEADINGS = (
    *("name", "last_date", "unit", "period", "side", "level", "horizon", *_MOVING),
    *(f"{name}_change" for name in _MOVING),
    *("change_since", "realised", "breach", "limit_use", "warnings", "error", "tags", "ended", "unit_assumed"),
    *("model", "fit_id", "series_id"),
)
_DEFAULTS = [(name, None if each.is_required() else each.default) for name, each in OverviewRow.model_fields.items()]
_NOT_RECORDED = {
    "code": "not_recorded",
    "message": "The ledger lacks a level, a horizon or the side that was asked for.",
}


@dataclass(frozen=True)
class Book:
    context: Context
    name: str | None
    tags: list[str]
    wanted: Wanted
    as_of: str | None = None

    def __post_init__(self) -> None:
        outlook.check_tail_paths(
            [*self.wanted.levels], [*self.wanted.horizons], DEFAULT_RISK_PATHS, can_ask_for_more=False
        )

    def page(self, cursor: str | None, limit: int) -> dict[str, Any]:
        found: Sequence[Heading | SeriesRecord]
        if self.as_of:
            found = headings = series_once_held(self.context, self.name, self.tags, cursor, limit + 1)
            rows = self.past_rows(headings[:limit], self.as_of)
        else:
            found = records = self.context.series.page(
                limit=limit + 1, before_id=cursor, name=self.name, tags=self.tags
            )
            rows = self.rows(records[:limit])
        return page_of(found, limit) | {"items": rows}

    def shown_page(self, cursor: str | None, limit: int) -> dict[str, Any]:
        """The fields of `OverviewPage`. To validate a thousand rows would take as long as to read them."""
        page = self.page(cursor, limit)
        return page | {"items": [{name: row.get(name, usual) for name, usual in _DEFAULTS} for row in page["items"]]}

    def tables(self, cursor: str | None, limit: int | None) -> Iterator[dict[str, list[Any]]]:
        """Page after page, as columns. The first is made at once, so that a refusal is not lost in a stream."""
        cases = [f"{level}_{horizon}" for _, level, horizon in self.wanted.cases]
        headings = [*_HEADINGS, *(f"{name}_{each}" for each in cases if len(cases) > 1 for name in ("var", "es"))]

        def pages(page: dict[str, Any]) -> Iterator[dict[str, list[Any]]]:
            yield columns_of(list(map(_flat, page["items"])), headings)
            while page["next"] and not limit:
                page = self.page(page["next"], _WRITTEN_AT_ONCE)
                yield columns_of(list(map(_flat, page["items"])), headings)

        return pages(self.page(cursor, limit or _WRITTEN_AT_ONCE))

    def rows(self, records: Sequence[SeriesRecord]) -> list[Row]:
        entries, rows = self._entries(records), []
        for record in records:
            row = record.summary | _own_fields(record)
            row["warnings"] = [] if record.ended else list(map(asdict, with_a_figure(record.summary["doubts"])))
            if entry := entries.get(record.id):
                row |= {
                    "fit_id": entry.fit_id,
                    "model": _model(json.dumps(entry.model)),
                    "age_seconds": current.age_seconds(entry.finished_at),
                }
            if entry and not record.ended:
                row |= entry.book_row or {"error": "The series or its fit was deleted a moment ago."}
                if row.get("figures") and not {tuple(each[:3]) for each in row["figures"]} >= {*self.wanted.cases}:
                    row = self._with_asked_figures(row, entry)
            rows.append(self._shown(row))
        return rows

    def past_rows(self, headings: Sequence[Heading], as_of: str) -> list[Row]:
        """A series that had no entry by then is left out. One that ended before that day has no figures."""
        ledger, ids, rows = self.context.stores.ledger, [each.id for each in headings], []
        # The morning holds a rise against the short position's figure.
        found, cases = ledger.last_two(ids, after(as_of), Reported), {*self.wanted.cases, ("short", HEADLINE_LEVEL, 1)}
        notes = ledger.notes({each.context_id for own in found.values() for each in own})
        for note in notes.values():
            note["model"] = _model(json.dumps(note["model"]))
        for heading in (each for each in headings if each.id in found):
            entry, before, *_ = *found[heading.id], None
            own = notes[entry.context_id]
            row = own | _own_fields(heading) | {"last_date": entry.origin, "fit_id": entry.fit_id, "warnings": []}
            row["ended"] = heading.ended and entry.origin[:10] < as_of[:10] and entry.outcome_date is None
            if not row["ended"]:
                row |= {"volatility": entry.volatility, "figures": list(unpack_figures(entry.figures, cases))}
                row |= {"previous": before and previous_of(before, notes[before.context_id], own, cases)}
                row |= {"limits": entry.limit_uses or [], "warnings": [*notices_of(entry, as_of), *own["warnings"]]}
            rows.append(row := self._shown(row))
            if not row["ended"] and len(row["risk"]) < len(self.wanted.cases):
                row["warnings"].append(_NOT_RECORDED)
        return rows

    def _entries(self, records: Sequence[SeriesRecord]) -> dict[str, BookEntry]:
        """Those that no worker has reached yet are updated here, a few at a time, as the workers go on too."""
        entries = book_entries(self.context.engine, [each.id for each in records])
        lagging = [e.id for e in records if not e.ended and e.id in entries and entries[e.id].book_row is None]
        for first in range(0, len(lagging), SERIES_AT_ONCE):
            entries |= (fresh := book_entries(self.context.engine, lagging[first : first + SERIES_AT_ONCE]))
            updates = update_series(self.context, [key for key, each in fresh.items() if each.book_row is None])
            for key, state in ((key, each.state) for key, each in updates.items() if each.state):
                if fit := self.context.jobs.get(state.fit_id):
                    own = fit.id, fit.finished_at or fit.created_at, fit.request["model"]
                    entries[key] = BookEntry(state.series_updated_at, *own, state.book_row)
        return entries

    def _with_asked_figures(self, row: Row, entry: BookEntry) -> Row:
        if not (found := _remembered((entry.fit_id, entry.series_updated_at, self.wanted))):
            side, levels, horizons = self.wanted.side, [*self.wanted.levels], [*self.wanted.horizons]
            query = RiskQuery(levels, horizons, side, None, 0.0, None, DEFAULT_RISK_PATHS)
            try:
                risk = outlook.risk(self.context, current.subject(self.context, row["series_id"]), query, None)
            except (InputError, ProblemError) as error:
                return row | {"figures": [], "error": getattr(error, "detail", str(error))}
            if (risk.fit_id, risk.origin) != (entry.fit_id, row["last_date"]):
                return row | {"figures": [], "error": "The series or its fit changed a moment ago. Ask again."}
            figures = [Figure(side, each.level, each.horizon, each.var, each.es) for each in risk.rows]
            found.update(figures=figures, warnings=[each.model_dump() for each in risk.warnings])
        return row | found

    def _shown(self, row: Row) -> Row:
        """`var` and `es` are those of the first level and horizon."""
        cases = self.wanted.cases
        figures = {tuple(each[:3]): each for each in row.get("figures", ())}
        row["side"], row["level"], row["horizon"] = first = cases[0]
        row["risk"] = [dict(zip(Figure._fields[1:5], figures[e][1:5], strict=True)) for e in cases if e in figures]
        row["var"], row["es"] = figures[first][3:5] if first in figures else (None, None)
        if previous := row.get("previous"):
            row["realised"] = previous["realised"]
            if then := next((each for each in previous["figures"] if tuple(each[:3]) == first), None):
                row["breach"] = is_breach(row["realised"], then[3], first[0]) if first[2] == 1 else None
                row["change"] = _change(row, previous | {"var": then[3], "es": then[4]})
        return row


def _own_fields(series: Heading | SeriesRecord) -> Row:
    return {"series_id": series.id, "name": series.name, "tags": series.tags, "ended": series.ended}


def _change(row: Row, then: Mapping[str, Any]) -> Row | None:
    moves = {name: None if None in (row[name], then[name]) else row[name] - then[name] for name in _MOVING}
    return None if moves["var"] is None else moves | {"since": then["origin"]}


def _flat(row: Row) -> Row:
    cells = row | {f"{name}_change": (row.get("change") or {}).get(name) for name in _MOVING}
    cells |= {f"{name}_{e['level']}_{e['horizon']}": e[name] for e in row["risk"] for name in ("var", "es")}
    return cells | {
        "change_since": (row.get("change") or {}).get("since"),
        "limit_use": max((each["use"] for each in row.get("limits", ()) if each["use"] is not None), default=None),
        "warnings": " ".join(dict.fromkeys(each["code"] for each in row["warnings"])),
        "tags": " ".join(row["tags"]),
        "model": row.get("model") and row["model"].for_engine().label,
    }


@lru_cache(maxsize=1000)
def _model(text: str) -> Model:
    """A book has few models, and reading one costs more than the rest of its row."""
    return Model.model_validate_json(text)


@lru_cache(maxsize=20_000)
def _remembered(key: Hashable) -> dict[str, Any]:
    """Empty until its caller fills it."""
    return {}
