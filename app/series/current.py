"""A series' current fit, carried on to its last date."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np

from volserve.app.context import Context
from volserve.app.data.columns import by_key, label_of
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.prefiltering import apply_prefilter
from volserve.app.data.schemas import Selection
from volserve.app.fits import service as fits
from volserve.app.fits.results import PathKind
from volserve.app.http.problems import ProblemError
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord
from volserve.app.outlook.subject import Subject
from volserve.app.series.datasets import as_dataset, load_series
from volserve.app.series.quality import doubts_of
from volserve.app.series.results import CurrentFit
from volserve.app.series.selection import select_returns
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.findings import MESSAGES
from volserve.estimation.data.sample import SizeLimits
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import Observations, observe, observe_further
from volserve.estimation.fitting.identification import relevant_to
from volserve.estimation.fitting.plausibility import PLAUSIBILITY_CODES, plausibility_warnings
from volserve.estimation.forecast.state import filter_whole
from volserve.estimation.forecast.updating import Update, extend_path, filter_on, weighted_paths
from volserve.estimation.model.measurements.base import measured
from volserve.estimation.model.requirements import require_columns
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice, path_of

# In standard deviations. Two downloads of adjusted closes differ by less.
_IMMATERIAL = 1e-3
# The share of the returns that may have a very different tick.
_OTHER_TICKS = 0.05
_NOT_OF_A_PATH = ("origin", "periods_per_year")
_JUDGED_AFRESH = {*MESSAGES, *PLAUSIBILITY_CODES}
_ENDED = Notice("ended", "The series has ended. These figures look on from its last date, as if it still traded.")


@dataclass(frozen=True)
class _Standing:
    """A fit beside the series as it is now, read as the fit read it."""

    job: JobRecord
    is_pinned: bool
    seen: Dataset
    now: Dataset
    # What the series says today of its unit and its frequency.
    described: dict[str, Any]
    has_ended: bool

    @cached_property
    def changed_columns(self) -> list[str]:
        """Given the same returns: the keys of the columns that are no longer as the fit saw them."""
        size, now = self.seen.sample.returns.size, by_key(self.now.sample.columns)
        return [
            key
            for key, seen in by_key(self.seen.sample.columns).items()
            if key not in now or not np.allclose(now[key][:size], seen, rtol=1e-9, atol=0, equal_nan=True)
        ]

    @property
    def is_changed(self) -> bool:
        return self.has_other_returns or bool(self.changed_columns)

    @cached_property
    def has_other_returns(self) -> bool:
        seen, now = self.seen, self.now
        size = seen.sample.returns.size
        if now.sample.returns.size < size or (seen.dates is not None and (now.dates[:size] != seen.dates).any()):  # type: ignore[index]
            return True
        gaps, sd = np.abs(now.sample.returns[:size] - seen.sample.returns), seen.sample.returns.std()
        # Ticks shift a little as a series grows, but the first release gave coarse years' ticks to fine ones.
        if np.mean(np.abs(now.sample.ticks[:size] - seen.sample.ticks) > sd) > _OTHER_TICKS:
            return True
        has_other_spans = not np.array_equal(now.sample.periods[:size], seen.sample.periods)
        return has_other_spans or bool(gaps.max() > _IMMATERIAL * sd)

    @property
    def new_returns(self) -> int:
        if self.now.dates is None or self.seen.dates is None or not self.is_changed:
            return self.now.sample.returns.size - self.seen.sample.returns.size
        return int(np.sum(self.now.dates > self.seen.dates[-1]))


def latest_fit(context: Context, series_id: str) -> CurrentFit:
    standing = _find(context, series_id)
    job = standing.job
    fields = {
        "chosen_as": "pinned" if standing.is_pinned else "scheduled" if context.jobs.is_official(job) else "latest",
        "age_seconds": age_seconds(job),
        "new_returns": standing.new_returns,
        "data_changed": standing.is_changed,
    }
    return CurrentFit.model_validate(vars(job) | fields)


def age_seconds(job: JobRecord) -> float:
    now = datetime.now(UTC)
    return round(max((now - (job.finished_at or now)).total_seconds(), 0), 3)


def subject(context: Context, series_id: str) -> Subject:
    standing = _find(context, series_id)
    return _subject(context, standing, *_carry_on(context, standing))


def volatility(context: Context, series_id: str, kind: PathKind) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns, and the answer's other fields."""
    standing = _find(context, series_id)
    (update, data), is_smoothed = _carry_on(context, standing), kind == "smoothed"
    try:
        if standing.is_changed or standing.job.pruned_at:
            path = weighted_paths(update.state, data)[is_smoothed]
        else:
            path = path_of(jobs.load_bundle(context, standing.job, kind).arrays)
            path = extend_path(path, update.state, data, smoothed=is_smoothed) if standing.new_returns else path
    except EstimationError as error:
        raise _cannot_follow(standing, error) from None
    heading = _subject(context, standing, update, data).heading(None, [])
    return fits.path_columns(standing.now, path), {
        name: heading[name] for name in heading if name not in _NOT_OF_A_PATH
    }


def no_current_fit(series_id: str) -> ProblemError:
    detail = (
        "The series has no current fit: none has converged that is of an official schedule, or of the whole series. "
        f'POST /v1/fits {{"series_id": "{series_id}"}} makes one, or pin one by PATCH.'
    )
    return ProblemError(404, "no_current_fit", detail)


def _find(context: Context, series_id: str) -> _Standing:
    record, history = load_series(context.series, series_id)
    if (job := context.jobs.current_fit(record.id, record.pinned_fit_id)) is None:
        raise no_current_fit(record.id)
    seen, request = Dataset.from_bundle(jobs.load_bundle(context, job, DATA_BUNDLE)), job.request
    selection = Selection(**{name: request.get(name) for name in Selection.model_fields if name != "to_date"})
    # The engine does not mind a unit's name, so one that was declared since then only renames the results.
    takes_own = record.terms.has_first_price or (record.terms.unit is None and not seen.sample.unit_assumed)
    selected = select_returns(history, record.terms, selection, request["unit"] if takes_own else None)
    now = as_dataset(selected, request["tick"], SizeLimits(2, selected.size))
    now = replace(now, sample=replace(now.sample, warnings=doubts_of(record.name, record.terms, history, selected)))
    now = apply_prefilter(now, seen.prefilter) if seen.prefilter else now
    described = now.describe() | ({} if _has_another_week(seen, now) else {"periods_per_year": seen.periods_per_year})
    if record.terms.periods_per_year and not selection.sampling:
        described["periods_per_year"] = record.terms.periods_per_year
    return _Standing(job, job.id == record.pinned_fit_id, seen, now, described, record.ended)


def _has_another_week(seen: Dataset, now: Dataset) -> bool:
    """Whether the fit saw filled weekends that are now left out, or the reverse."""
    if seen.dates is None or now.dates is None:
        return False
    rows = np.sum((now.dates >= seen.dates[0]) & (now.dates <= seen.dates[-1]))
    return bool(abs(rows / seen.dates.size - 1) > 0.1)


def _carry_on(context: Context, standing: _Standing) -> tuple[Update, Observations]:
    state, seen, now = fits.load_state(context, standing.job), standing.seen.sample, standing.now.sample
    _require_columns(standing, state.model, now.columns)
    context.kernels.require()
    try:
        if standing.is_changed:
            # Weights would only compare the draws with data that is known to have been wrong.
            data = observe(now, state.model)
            return Update(filter_whole(GridModel(state.model, data), state.points, Executor()), 1.0), data
        later = slice(seen.returns.size, None)
        known, columns = observe(seen, state.model), now.columns.rows(later)
        data = observe_further(known, seen, now.returns[later], columns, now.periods[later])
        return filter_on(state, data, seen.returns.size) if standing.new_returns else Update(state, 1.0), data
    except EstimationError as error:
        raise _cannot_follow(standing, error) from None


def _require_columns(standing: _Standing, model: Model, columns: Columns) -> None:
    try:
        require_columns(model, columns)
    except InputError as error:
        detail = (
            f"Fit {standing.job.id} cannot follow the series to its last date. {error} To fill it in, POST those rows "
            f"again, with the column, to /v1/series/{standing.job.series_id}/observations."
        )
        raise ProblemError(409, "column_missing", detail) from None


def _subject(context: Context, standing: _Standing, update: Update, data: Observations) -> Subject:
    job, state, now = standing.job, update.state, standing.now.sample
    warnings = [Notice(**each) for each in (job.result or {})["warnings"] if each["code"] not in _JUDGED_AFRESH]
    warnings += [*relevant_to(state.model, now.warnings), *_unmeasured(standing, state.model)]
    warnings += plausibility_warnings(state, data, now.seen_returns)
    if reason := _reason_to_refit(update, standing):
        warnings.append(Notice("refit_due", f"{reason} {_how_to_refit(job)}"))
    if standing.has_ended:
        warnings.append(_ENDED)
    figures = {
        "new_returns": standing.new_returns,
        "effective_share": round(update.effective_share, 4),
        "refit_due": reason is not None,
    }
    result = (job.result or {}) | standing.described | {"warnings": list(map(asdict, warnings))}
    return replace(fits.subject_of(context, job, state), result=result, update=figures)


def _unmeasured(standing: _Standing, model: Model) -> Iterator[Notice]:
    """A feed that has stopped would otherwise go unnoticed, since the filter does without it."""
    now = standing.now.sample
    later = now.columns.rows((np.arange(now.returns.size) >= now.returns.size - standing.new_returns) & ~now.is_missing)
    for name in model.inputs:
        if count := np.isnan(measured(later.inputs[name])).sum():
            message = (
                f"{count} of the {standing.new_returns} new returns have no `{name}`, so there the model saw the "
                "return alone. Append those rows again, with it."
            )
            yield Notice("measurement_missing", message)


def _reason_to_refit(update: Update, standing: _Standing) -> str | None:
    if standing.is_changed:
        what = "returns" if standing.has_other_returns else f"values of {label_of(standing.changed_columns[0])}"
        return f"The {what} that the fit saw have changed. They were filtered again, but with the old parameters."
    if update.calls_for_refit:
        return (
            f"The {standing.new_returns} new returns leave the fit's draws {update.effective_share:.0%} of their "
            "worth: the parameters have moved, and these numbers may lag behind."
        )
    return None


def _cannot_follow(standing: _Standing, error: EstimationError) -> ProblemError:
    detail = f"Fit {standing.job.id} cannot follow the series to its last date. {error} {_how_to_refit(standing.job)}"
    return ProblemError(409, "refit_due", detail)


def _how_to_refit(job: JobRecord) -> str:
    return f"Fit the series again with POST /v1/series/{job.series_id}/refit."
