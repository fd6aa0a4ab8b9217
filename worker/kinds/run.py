"""A schedule's run. On its first turn it queues a job for each series and portfolio; on its second, it reports."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from volserve.app.context import Stores
from volserve.app.data.prefiltering import prefiltered
from volserve.app.data.sharing import sharing_data
from volserve.app.fits.warm_starts import with_start
from volserve.app.jobs import kinds
from volserve.app.jobs.leases import CHILDREN_SHARE
from volserve.app.jobs.records import ROWS_OF_RESULT, Rank, Submission
from volserve.app.portfolios.fitting import fit_submission
from volserve.app.runs.figures import WANTED_BUNDLE
from volserve.app.runs.flags import is_stale
from volserve.app.runs.reports import PLAN_BUNDLE, report_of, subject_of
from volserve.app.runs.results import Flag, RunRequest
from volserve.app.runs.submissions import MEMBERS_BUNDLE, series_request, submission_for
from volserve.app.series.datasets import series_dataset
from volserve.app.series.store import SeriesStore
from volserve.app.store.bundles import Bundle
from volserve.estimation.data.findings import OUTLIER_CODES
from volserve.estimation.errors import InputError
from volserve.worker.work import Outcome, Work

_JOBS_AT_ONCE = 20
_SUSPECT = (*OUTLIER_CODES, "possible_levels", "future_dates", "mixed_frequency")


def run_job(work: Work) -> Outcome:
    if plan := work.store.bundle(work.job.id, PLAN_BUNDLE):
        return _write_report(work, plan.attributes)
    request, entries, batch = RunRequest.model_validate(work.request), [], []
    # An earlier attempt may have queued some.
    queued = set(map(subject_of, work.store.children(work.job.id)))
    members = work.load(MEMBERS_BUNDLE).attributes["series_ids"]
    # A series may have ended while the run waited for its turn.
    ended = SeriesStore(work.store.engine, work.job.team_id).ended_among(members) - queued
    for series_id in (each for each in members if each not in ended):
        work.on_progress(0)
        entry, submission = _plan(work, request, series_id)
        entries.append(entry)
        batch += [submission] if submission and series_id not in queued else []
        if len(batch) == _JOBS_AT_ONCE:
            work.add_children(batch)
            batch = []
    work.add_children(batch)
    portfolios = [_queue_portfolio(work, request, each, is_queued=each in queued) for each in request.portfolio_ids]
    return Outcome(None, {PLAN_BUNDLE: Bundle({}, {"entries": entries, "portfolios": portfolios})})


def _write_report(work: Work, plan: Mapping[str, Any]) -> Outcome:
    def on_progress(fraction: float) -> None:
        work.on_progress(CHILDREN_SHARE + (1 - CHILDREN_SHARE) * fraction)

    report = report_of(work.store, work.job, plan, on_progress).model_dump()
    rows = Bundle({}, {"rows": report["rows"]})
    return Outcome(report | {"rows": None}, {ROWS_OF_RESULT: rows}, report["cpu_seconds"])


def _plan(work: Work, run: RunRequest, series_id: str) -> tuple[dict[str, Any], Submission | None]:
    """What the report says of the series itself, and its job."""
    if not (found := SeriesStore(work.store.engine, work.job.team_id).with_history(series_id)):
        error = "The series was deleted. Remove it from the schedule's `series_ids`."
        return {"series_id": series_id, "name": None, "flags": [], "error": error}, None
    (record, history), request, settings = found, series_request(run, series_id), work.settings
    summary, today = record.summary, work.job.created_at.astimezone(ZoneInfo(run.time_zone)).date()
    today = date.fromisoformat(run.business_date) if run.business_date else today
    flags: dict[Flag, bool] = {
        "stale": is_stale(summary["last_date"], summary["periods_per_year"], today, run.stale_after_days),
        "stale_prices": summary["is_frozen"],
        "suspect_data": any(each["code"] in _SUSPECT for each in summary["doubts"]),
    }
    entry = {"series_id": series_id, "name": record.name, "flags": [flag for flag, is_so in flags.items() if is_so]}
    try:
        dataset = prefiltered(series_dataset(record, history, request, settings), request, settings.min_returns)
        submission = submission_for(request, dataset, settings)
    except InputError as error:
        return entry | {"error": str(error)}, None
    if submission.kind == kinds.FIT:
        asked = run.model_dump(mode="json")["fit"]
        submission = with_start(work.store, submission, run.schedule_id, asked, is_warm=run.start == "warm")
    submission = _for_the_night(sharing_data(work.store, submission), Bundle({}, run.risk.model_dump()))
    return entry, replace(submission, scheduled_by=run.schedule_id)


def _queue_portfolio(work: Work, run: RunRequest, portfolio_id: str, *, is_queued: bool) -> dict[str, Any]:
    """Returns what the report says of the portfolio itself."""
    work.on_progress(0)
    stores = Stores(work.store.engine, work.job.team_id)
    if (record := stores.portfolios.get(portfolio_id)) is None:
        error = "The portfolio was deleted. Remove it from the schedule's `portfolio_ids`."
        return {"portfolio_id": portfolio_id, "name": None, "error": error}
    entry = {"portfolio_id": portfolio_id, "name": record.name}
    if not is_queued:
        try:
            submission = fit_submission(stores, record, None, work.settings)
        except InputError as error:
            return entry | {"error": str(error)}
        work.add_children([_for_the_night(submission, Bundle({}, run.risk.model_dump()))])
    return entry


def _for_the_night(submission: Submission, wanted: Bundle) -> Submission:
    has_figures = submission.kind in (kinds.FIT, kinds.JOINT_FIT)
    inputs = {**submission.inputs, WANTED_BUNDLE: wanted} if has_figures else submission.inputs
    children = [_for_the_night(child, wanted) for child in submission.children]
    return replace(submission, inputs=inputs, children=children, rank=Rank.NIGHT)
