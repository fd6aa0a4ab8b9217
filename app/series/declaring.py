"""Declares, lists and undoes a series' adjustments."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.context import Context
from app.data.dates import are_comparable, read_timeline
from app.http.problems import ProblemError, shorten
from app.series import adjustment_schemas as schemas
from app.series.datasets import no_such_series
from app.series.records import Adjustment, History, Terms
from app.series.service import find, writer
from estimation.errors import InputError

MOST_DECLARED = 1000
# A return is either missing or real.
_CONTRARY = {"skip": "genuine", "genuine": "skip"}


def declare(context: Context, series_id: str, body: schemas.AdjustmentRequest) -> schemas.Adjustment:
    made: list[Adjustment] = []

    def with_it(terms: Terms, history: History) -> Terms:
        _check_kind(body, terms)
        row = _row_of(body.date, terms, history)
        made.append(new := Adjustment.at(history, row, source="declared", **body.model_dump(exclude={"date"})))
        kept = [each for each in terms.adjustments if each.key != (new.instant, _CONTRARY.get(new.kind))]
        if sum(each.source == "declared" and each.key != new.key for each in kept) >= MOST_DECLARED:
            raise InputError(f"A series has at most {MOST_DECLARED:,} declared adjustments. Send adjusted prices.")
        return replace(terms, adjustments=tuple(kept)).with_adjustments([new])

    _change(context, series_id, with_it)
    return schemas.Adjustment.model_validate(made[0], from_attributes=True)


def listed(context: Context, series_id: str) -> schemas.AdjustmentList:
    items = find(context, series_id).terms.adjustments
    return schemas.AdjustmentList.model_validate({"items": items}, from_attributes=True)


def undo(context: Context, series_id: str, date: str, kind: str | None) -> None:
    def without_it(terms: Terms, _: History) -> Terms:
        kept = tuple(each for each in terms.adjustments if each.date != date or kind not in (None, each.kind))
        if kept == terms.adjustments:
            detail = f"The series has no such adjustment on {shorten(date)!r}. GET its /adjustments to list them."
            raise ProblemError(404, "not_found", detail)
        return replace(terms, adjustments=kept)

    _change(context, series_id, without_it)


def _change(context: Context, series_id: str, changed: Callable[[Terms, History], Terms]) -> None:
    series = writer(context)
    with series.store.hold(find(context, series_id).id) as held:
        if held is None:
            raise no_such_series(series_id)
        held.save(series.summarised(replace(held.record, terms=changed(held.record.terms, held.history)), held.history))


def _check_kind(body: schemas.AdjustmentRequest, terms: Terms) -> None:
    if body.kind == "distribution" and terms.kind != "prices":
        raise InputError(f"A distribution is added to a price, and this series holds {terms.kind}. Use `skip`.")
    if body.kind == "split" and terms.kind != "prices" and terms.unit not in ("percent", "decimal"):
        remedy = "Use `skip`" if terms.kind == "levels" or terms.unit else "Declare their `unit` by PATCH first"
        raise InputError(f"A split needs prices, or returns in percent or decimal, not these {terms.kind}. {remedy}.")


def _row_of(date: str, terms: Terms, history: History) -> int:
    if (timeline := history.timeline) is None:
        raise InputError("An adjustment names a date, and this series has none. Store it with dates.")
    asked = read_timeline([date], lambda _: "`date`", timeline.is_intraday)
    rows = np.flatnonzero(timeline.instants == asked.instants[0])
    if not (rows.size and are_comparable(timeline, asked)):
        nearest = timeline.labels[np.abs(timeline.instants - asked.instants[0]).argmin()]
        raise InputError(f"The series has no value on {date}. Its nearest is {nearest}; send a date that it has.")
    if rows[0] < terms.has_first_price:
        raise InputError(f"{date} is the series' first date, on which no return ends. Send a later one.")
    return int(rows[0])
