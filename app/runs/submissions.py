"""A run as a job, and the job that it makes for each series."""

from datetime import datetime

from volserve.app.comparisons.schemas import ComparisonRequest
from volserve.app.comparisons.service import compared_models, comparison_submission
from volserve.app.data.dataset import Dataset
from volserve.app.fits.schemas import FitRequest
from volserve.app.fits.service import fit_submission
from volserve.app.jobs import kinds
from volserve.app.jobs.records import Rank, Submission
from volserve.app.runs.results import RunRequest
from volserve.app.schedules.schemas import Task
from volserve.app.schedules.store import ScheduleRecord
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.estimation.fitting.recommending import AUTO
from volserve.estimation.model.specification import Model

# A run's series, as they were when it was queued.
MEMBERS_BUNDLE = "members"


def run_submission(
    schedule: ScheduleRecord, series: SeriesStore, due_at: datetime | None, business_date: str | None = None
) -> Submission:
    definition = schedule.definition
    covered = list(dict.fromkeys(definition["series_ids"] + series.tagged(definition["tags"])))
    ended = series.ended_among(covered)
    members = [each for each in covered if each not in ended]
    own = {"schedule_id": schedule.id, "due_at": due_at and due_at.isoformat(), "series": len(members)}
    own["business_date"] = business_date
    request = {name: value for name, value in definition.items() if name in RunRequest.model_fields} | own
    inputs = {MEMBERS_BUNDLE: Bundle({}, {"series_ids": members})}
    return Submission(kinds.RUN, request, inputs, rank=Rank.NIGHT, schedule_id=schedule.id)


def series_request(task: Task, series_id: str) -> FitRequest | ComparisonRequest:
    if task.comparison:
        return ComparisonRequest(series_id=series_id, **task.comparison.model_dump())
    return FitRequest(series_id=series_id, **task.fit.model_dump() if task.fit else {})


def models_of(request: FitRequest | ComparisonRequest) -> list[Model]:
    """None for `auto`, which needs nothing of the data."""
    if isinstance(request, ComparisonRequest):
        return compared_models(request)
    return [] if request.model == AUTO else [request.named_model]


def submission_for(request: FitRequest | ComparisonRequest, dataset: Dataset, settings: Settings) -> Submission:
    if isinstance(request, ComparisonRequest):
        return comparison_submission(request, dataset, settings)
    return fit_submission(request, dataset, settings)
