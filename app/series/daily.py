"""A series' daily state: its current fit carried on to its last date, with the figures that are read most.

A worker makes it after each change and stores it. A read that comes first does that itself.
"""

from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

from volserve.app.context import Stores
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.ledger.records import Figure
from volserve.app.limits.measuring import series_uses
from volserve.app.limits.uses import unknown_use
from volserve.app.outlook.storage import STATE_BUNDLE, state_from_bundle, state_to_bundle
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.runs.figures import FIGURES_BUNDLE, USUAL_FIGURES, usual_figures
from volserve.app.series.daily_store import DailyState
from volserve.app.series.following import FollowedFit
from volserve.app.series.records import History, SeriesRecord
from volserve.app.store.bundles import Bundle
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.filters.observations import Observations
from volserve.estimation.forecast.drift import without_long_run_mean
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.requirements import require_columns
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
        ensemble = cache(lambda: Ensemble.of(without_long_run_mean(carried.state, followed.seen.sample)))
        of_the_night = {} if carried.has_moved else _stored_figures(stores, job)
        # The night's warnings may be of other horizons.
        is_whole = USUAL_FIGURES in of_the_night and not of_the_night["warnings"]
        figures = of_the_night if is_whole else usual_figures(ensemble(), job.request["seed"])
        book_row = _book_row(carried, figures, of_the_night, record.summary["is_frozen"])
        if not figures[USUAL_FIGURES]:
            book_row["limits"] = [unknown_use(each, figures["warnings"][0]["message"]) for each in record.limits]
        elif record.limits:
            book_row["limits"] = series_uses(record.limits, ensemble(), carried.result, job.request["seed"])
    except ProblemError as error:
        return _refused(record, job, error)
    except (EstimationError, InputError) as error:
        code = "invalid_request" if isinstance(error, InputError) else "refit_due"
        return _refused(record, job, ProblemError(422 if isinstance(error, InputError) else 409, code, str(error)))
    stored = state_to_bundle(carried.state) if carried.has_moved else Bundle({})
    usual = {"rows": figures[USUAL_FIGURES], "warnings": figures["warnings"]}
    beside = {"result": carried.result, "update": carried.update, USUAL_FIGURES: usual}
    return DailyState.of(record, job, book_row, replace(stored, attributes={**stored.attributes, **beside}))


def cannot_follow(job: JobRecord, error: EstimationError) -> ProblemError:
    detail = f"Fit {job.id} cannot follow the series to its last date. {error} {_how_to_refit(job)}"
    return ProblemError(409, "refit_due", detail)


def _refused(record: SeriesRecord, job: JobRecord, error: ProblemError) -> DailyState:
    refusal = {"status": error.status_code, "code": error.code, "detail": error.detail}
    book_row = {"error": error.detail, "limits": [unknown_use(each, error.detail) for each in record.limits]}
    return DailyState.of(record, job, book_row, Bundle({}, {"refusal": refusal}))


def _book_row(
    carried: CarriedOn, figures: dict[str, Any], of_the_night: dict[str, Any], is_frozen: bool
) -> dict[str, Any]:
    """Its `figures` are the usual ones, and any others that a schedule reported for this origin."""
    usual = list(map(Figure._make, figures[USUAL_FIGURES]))
    cases = {each.case for each in usual}
    asked = [Figure(**each) for each in of_the_night["risk"]] if USUAL_FIGURES in of_the_night else []
    warnings = with_a_figure([*carried.result["warnings"], *figures["warnings"]])
    return {name: carried.result[name] for name in _DESCRIBED} | {
        "volatility": figures["volatility"],
        "figures": usual + [each for each in asked if each.case not in cases],
        "new_returns": carried.update["new_returns"],
        "warnings": list(map(asdict, warnings)),
        "limits": [],
        "is_frozen": is_frozen,
    }


def _stored_figures(stores: Stores, job: JobRecord) -> dict[str, Any]:
    """A scheduled fit has those of its own last date."""
    stored = stores.jobs.bundle(job.id, FIGURES_BUNDLE)
    return dict(stored.attributes) if stored else {}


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
