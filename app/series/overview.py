"""The book: each series with the figures that its /forecast and /risk would give."""

from collections.abc import Hashable
from dataclasses import asdict
from functools import lru_cache, partial
from typing import Any

from volserve.app.context import Context
from volserve.app.fits import service as fits
from volserve.app.http.paging import page_of
from volserve.app.http.problems import ProblemError
from volserve.app.jobs.records import JobRecord
from volserve.app.outlook.warnings import with_a_figure
from volserve.app.runs.figures import FIGURES_BUNDLE, headline_figures
from volserve.app.series import current
from volserve.app.series.records import SeriesRecord
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.model.specification import Model

_FIGURES = ("volatility", "var", "es")


def page(context: Context, name: str | None, tags: list[str], cursor: str | None, limit: int) -> dict[str, Any]:
    found = context.series.page(limit=limit + 1, before_id=cursor, name=name, tags=tags)
    return page_of(found, limit, partial(_row, context))


def _row(context: Context, record: SeriesRecord) -> dict[str, Any]:
    row = record.summary | {"series_id": record.id, "name": record.name, "tags": record.tags}
    row["warnings"] = list(map(asdict, with_a_figure(record.summary["doubts"])))
    if record.ended:
        row |= {"ended": True, "warnings": []}
    if (job := context.jobs.current_fit(record.id, record.pinned_fit_id)) is None:
        return row
    row |= {"fit_id": job.id, "model": job.request["model"], "age_seconds": current.age_seconds(job)}
    if record.ended:
        return row
    try:
        if not (latest := _remembered((job.id, record.updated_at))):
            latest.update(_latest_figures(context, record.id))
        return row | latest | {"change": _change(context, record.id, job, latest)}
    except ProblemError as refusal:
        return row | {"error": refusal.detail}
    except (EstimationError, InputError) as error:
        return row | {"error": str(error)}


@lru_cache(maxsize=20_000)
def _remembered(key: Hashable) -> dict[str, Any]:
    """Empty until its caller fills it. The figures cost up to 40 ms a series, and follow from the key alone."""
    return {}


def _latest_figures(context: Context, series_id: str) -> dict[str, Any]:
    subject = current.subject(context, series_id)
    update = subject.update or {}
    has_moved = update["new_returns"] or update["refit_due"]
    [(_, state)] = subject.without_long_run_mean().parts
    figures = headline_figures(state, subject.seed) if has_moved else _own_figures(context, subject.job)
    described = {
        name: subject.result[name] for name in ("last_date", "unit", "unit_assumed", "periods_per_year", "period")
    }
    warnings = list(map(asdict, with_a_figure([*subject.result["warnings"], *figures["warnings"]])))
    return figures | described | {"new_returns": update["new_returns"], "warnings": warnings}


def _own_figures(context: Context, job: JobRecord) -> dict[str, Any]:
    if not (figures := _remembered(job.id)):
        # A scheduled fit has them already. But its warnings may be of other horizons, and the first release's
        # figures hold a model's long-run mean.
        stored = None if Model(**job.request["model"]).has_mean else context.jobs.bundle(job.id, FIGURES_BUNDLE)
        if stored and not stored.attributes["warnings"]:
            figures.update({name: stored.attributes[name] for name in (*_FIGURES, "warnings")})
        else:
            context.kernels.require()
            [(_, state)] = fits.subject_of(context, job, fits.load_state(context, job)).without_long_run_mean().parts
            figures.update(headline_figures(state, job.request["seed"]))
    return figures


def _change(context: Context, series_id: str, job: JobRecord, latest: dict[str, Any]) -> dict[str, Any] | None:
    if latest["last_date"] is None:
        return None
    earlier = job if latest["new_returns"] else context.jobs.fit_before(series_id, latest["last_date"])
    if not (earlier and earlier.result) or any(earlier.request[n] != job.request[n] for n in ("unit", "sampling")):
        return None
    then = _own_figures(context, earlier)
    moves = {name: None if None in (latest[name], then[name]) else latest[name] - then[name] for name in _FIGURES}
    return None if moves["var"] is None else moves | {"since": earlier.result["last_date"]}
