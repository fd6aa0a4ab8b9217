"""Declares, lists and undoes a series' adjustments."""

from collections.abc import Callable
from dataclasses import replace

from volserve.app.context import Context
from volserve.app.data.adjustments import Adjustment, declared
from volserve.app.data.dates import read_timeline
from volserve.app.data.schemas import MOST_ADJUSTMENTS, AdjustmentRequest
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.series import adjustment_schemas as schemas
from volserve.app.series.datasets import no_such_series
from volserve.app.series.records import History, Terms
from volserve.app.series.service import find, writer
from volserve.estimation.errors import InputError

# A return is either missing or real.
_CONTRARY = {"skip": "genuine", "genuine": "skip"}


def declare(context: Context, series_id: str, body: AdjustmentRequest) -> schemas.Adjustment:
    made: list[Adjustment] = []

    def with_it(terms: Terms, history: History) -> Terms:
        made.append(new := declared(body, history.timeline, terms.kind, terms.unit))
        kept = [each for each in terms.adjustments if each.key != (new.instant, _CONTRARY.get(new.kind))]
        if sum(each.source == "declared" and each.key != new.key for each in kept) >= MOST_ADJUSTMENTS:
            raise InputError(f"A series has at most {MOST_ADJUSTMENTS:,} declared adjustments. Send adjusted prices.")
        return replace(terms, adjustments=tuple(kept)).with_adjustments([new])

    _change(context, series_id, with_it)
    return schemas.Adjustment.model_validate(made[0], from_attributes=True)


def listed(context: Context, series_id: str) -> schemas.AdjustmentList:
    items = find(context, series_id).terms.adjustments
    return schemas.AdjustmentList.model_validate({"items": items}, from_attributes=True)


def undo(context: Context, series_id: str, date: str, kind: str | None) -> None:
    def without_it(terms: Terms, _: History) -> Terms:
        [instant] = read_timeline([date], lambda _: "the date", bool(terms.is_intraday)).instants
        kept = tuple(each for each in terms.adjustments if each.instant != instant or kind not in (None, each.kind))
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
