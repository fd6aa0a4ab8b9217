"""Makes a series' current fit again, on today's data."""

from dataclasses import replace

from pydantic import RootModel

from volserve.app.context import Context
from volserve.app.data.dataset import DATA_BUNDLE, Dataset
from volserve.app.data.prefiltering import prefiltered
from volserve.app.fits.asked import ASKED_BUNDLE, presumably_asked
from volserve.app.fits.schemas import FitRequest
from volserve.app.fits.service import fit_submission
from volserve.app.http.validation import validated
from volserve.app.jobs import service as jobs
from volserve.app.jobs.records import JobRecord, Standing
from volserve.app.series.current import no_current_fit
from volserve.app.series.datasets import load_series, series_dataset
from volserve.app.series.records import SeriesRecord


def submit(context: Context, series_id: str, key: str | None) -> JobRecord:
    (record, history), settings = load_series(context.series, series_id), context.settings
    if (fit := context.jobs.current_fit(record.id, record.pinned_fit_id)) is None:
        raise no_current_fit(record.id)
    body = _request_of(context, record, fit)
    dataset = prefiltered(series_dataset(record, history, body, settings), body, settings.min_returns)
    refit = fit_submission(body, dataset, settings)
    # Earlier rows may have been filled in since, which its `from_date` leaves out.
    standing = Standing.WHOLE_SERIES if fit.standing == Standing.WHOLE_SERIES else refit.standing
    refit = replace(refit, standing=standing, scheduled_by=_schedule_of(context, record, fit), refit_of=fit.id)
    return jobs.submit(context, refit, RootModel[str](record.id), key)


def _request_of(context: Context, record: SeriesRecord, fit: JobRecord) -> FitRequest:
    """The fit's request, without what was settled by the old data."""
    fields = {name: value for name, value in fit.request.items() if name in FitRequest.model_fields}
    if asked := context.jobs.bundle(fit.id, ASKED_BUNDLE):
        fields |= asked.attributes
    else:
        seen = Dataset.from_bundle(jobs.load_bundle(context, fit, DATA_BUNDLE))
        fields |= presumably_asked(fit.request, seen, record.terms.periods_per_year)
    # An assumed unit must not come back as a declared one, and the series may have declared its own since.
    if (fit.result or {})["unit_assumed"] or (record.terms.kind == "returns" and record.terms.unit):
        fields["unit"] = None
    return validated(FitRequest, fields | {"to_date": None})


def _schedule_of(context: Context, record: SeriesRecord, fit: JobRecord) -> str | None:
    """The refit of a fit that only its pin keeps current must not overtake the schedule's later fits."""
    foremost = context.jobs.current_fit(record.id, None)
    is_overtaken = foremost is not None and foremost.id != fit.id and context.jobs.is_official(fit)
    return None if is_overtaken else fit.scheduled_by
