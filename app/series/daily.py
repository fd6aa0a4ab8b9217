"""A series' daily state: its current fit carried on to its last date, with the figures that are read most.

A worker makes it after each change and stores it. A read that comes first makes the very same for itself.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

from volserve.app.context import Stores
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.outlook.storage import STATE_BUNDLE, state_from_bundle, state_to_bundle
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.runs.figures import FIGURES_BUNDLE, HEADLINE, USUAL_RISK, headline_figures
from volserve.app.series.daily_store import DailyState
from volserve.app.series.following import FollowedFit
from volserve.app.series.records import History, SeriesRecord
from volserve.app.store.bundles import Bundle
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.filters.observations import Observations
from volserve.estimation.forecast.drift import without_long_run_mean
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.model.specification import Model
from volserve.estimation.results import Notice

_ENDED = Notice("ended", "The series has ended. These figures look on from its last date, as if it still traded.")
_DESCRIBED = ("last_date", "unit", "unit_assumed", "periods_per_year", "period")


@dataclass(frozen=True)
class CarriedOn:
    state: FilteredState
    data: Observations
    # The fields of the fit's result that the series' last date changes, and those of `Update`.
    result: dict[str, Any]
    update: dict[str, Any]
    # Whether the state is other than the fit's own.
    has_moved: bool


def follow(stores: Stores, record: SeriesRecord, history: History, job: JobRecord) -> FollowedFit:
    seen = Dataset.from_bundle(jobs.load_bundle(stores, job, DATA_BUNDLE))
    return FollowedFit.of(job.request, seen, record, history)


def carry_on(stores: Stores, record: SeriesRecord, job: JobRecord, followed: FollowedFit) -> CarriedOn:
    """Raises a `ProblemError` of status 409 if the fit cannot follow the series."""
    own = _own_state(stores, job)
    _require_columns(job, own, followed)
    try:
        state, data = followed.carry_on(own)
    except EstimationError as error:
        raise cannot_follow(job, error) from None
    warnings = followed.warnings([Notice(**each) for each in (job.result or {})["warnings"]], state, data)
    if reason := followed.reason_to_refit(state):
        warnings.append(Notice("refit_due", f"{reason} {_how_to_refit(job)}"))
    if record.ended:
        warnings.append(_ENDED)
    update = {
        "new_returns": followed.new_returns,
        "effective_share": round(state.effective_share, 4),
        "refit_due": reason is not None,
    }
    result = followed.now.describe() | {"warnings": list(map(asdict, warnings))}
    return CarriedOn(state, data, result, update, has_moved=state is not own)


def daily_state(stores: Stores, record: SeriesRecord, history: History, job: JobRecord) -> DailyState:
    """Its bundle has the state if that has moved, and what an answer says beside it; or else the `refusal`."""
    try:
        followed = follow(stores, record, history, job)
        carried = carry_on(stores, record, job, followed)
        if carried.has_moved:
            figures = headline_figures(without_long_run_mean(carried.state, followed.seen.sample), job.request["seed"])
        else:
            figures = _own_figures(stores, job, (*HEADLINE, USUAL_RISK))
        book_row = _book_row(stores, job, carried, figures)
    except ProblemError as error:
        return _refused(record, job, error)
    except (EstimationError, InputError) as error:
        code = "invalid_request" if isinstance(error, InputError) else "refit_due"
        return _refused(record, job, ProblemError(422 if isinstance(error, InputError) else 409, code, str(error)))
    stored = state_to_bundle(carried.state) if carried.has_moved else Bundle({})
    usual = {"rows": figures[USUAL_RISK], "warnings": figures["warnings"]}
    beside = {"result": carried.result, "update": carried.update, USUAL_RISK: usual}
    return DailyState.of(record, job, book_row, replace(stored, attributes={**stored.attributes, **beside}))


def cannot_follow(job: JobRecord, error: EstimationError) -> ProblemError:
    detail = f"Fit {job.id} cannot follow the series to its last date. {error} {_how_to_refit(job)}"
    return ProblemError(409, "refit_due", detail)


def _refused(record: SeriesRecord, job: JobRecord, error: ProblemError) -> DailyState:
    refusal = {"status": error.status_code, "code": error.code, "detail": error.detail}
    return DailyState.of(record, job, {"error": error.detail}, Bundle({}, {"refusal": refusal}))


def _book_row(stores: Stores, job: JobRecord, carried: CarriedOn, figures: dict[str, Any]) -> dict[str, Any]:
    warnings = with_a_figure([*carried.result["warnings"], *figures["warnings"]])
    row = {name: figures[name] for name in HEADLINE} | {name: carried.result[name] for name in _DESCRIBED}
    row |= {"new_returns": carried.update["new_returns"], "warnings": list(map(asdict, warnings))}
    return row | {"change": _change(stores, job, row)}


def _change(stores: Stores, job: JobRecord, latest: dict[str, Any]) -> dict[str, Any] | None:
    if latest["last_date"] is None or job.series_id is None:
        return None
    earlier = job if latest["new_returns"] else stores.jobs.fit_before(job.series_id, latest["last_date"])
    if not (earlier and earlier.result) or any(earlier.request[n] != job.request[n] for n in ("unit", "sampling")):
        return None
    then = _own_figures(stores, earlier, HEADLINE)
    moves = {name: None if None in (latest[name], then[name]) else latest[name] - then[name] for name in HEADLINE}
    return None if moves["var"] is None else moves | {"since": earlier.result["last_date"]}


def _own_figures(stores: Stores, job: JobRecord, needed: tuple[str, ...]) -> dict[str, Any]:
    """At the fit's own last date. A scheduled fit has stored them."""
    stored = stores.jobs.bundle(job.id, FIGURES_BUNDLE)
    # The first release's figures hold a model's long-run mean.
    has_mean = Model(**job.request["model"]).has_mean
    # The stored warnings may be of other horizons.
    if stored and not has_mean and not stored.attributes["warnings"] and stored.attributes.keys() >= set(needed):
        return dict(stored.attributes)
    state = _own_state(stores, job)
    if has_mean:
        state = without_long_run_mean(state, Dataset.from_bundle(jobs.load_bundle(stores, job, DATA_BUNDLE)).sample)
    return headline_figures(state, job.request["seed"])


def _own_state(stores: Stores, job: JobRecord) -> FilteredState:
    return state_from_bundle(jobs.load_bundle(stores, job, STATE_BUNDLE), job)


def _require_columns(job: JobRecord, state: FilteredState, followed: FollowedFit) -> None:
    try:
        require_columns(state.model, followed.now.sample.columns)
    except InputError as error:
        detail = (
            f"Fit {job.id} cannot follow the series to its last date. {error} To fill it in, POST those rows "
            f"again, with the column, to /v1/series/{job.series_id}/observations."
        )
        raise ProblemError(409, "column_missing", detail) from None


def _how_to_refit(job: JobRecord) -> str:
    return f"Fit the series again with POST /v1/series/{job.series_id}/refit."
