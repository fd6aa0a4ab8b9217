"""The SQL of the rule that chooses a series' current fit.

A schedule is read when a fit is chosen, so a change of `official` or a deletion rewrites no fit and misses none.
"""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, bindparam, exists, func, select, update

from volserve.app.jobs import kinds
from volserve.app.jobs.records import JobRecord, Standing, Status
from volserve.app.jobs.rows import read_job
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.tables import jobs, schedules, series

fits = jobs.alias("fits")
# A schedule of the first release lacks the field.
_IS_OFFICIAL = func.coalesce(schedules.c.definition["official"].as_boolean(), True)
OFFICIAL_SCHEDULE = _IS_OFFICIAL & schedules.c.deleted_at.is_(None)
_OF_OFFICIAL = exists().where(schedules.c.id == fits.c.scheduled_by, OFFICIAL_SCHEDULE)
_OF_CHALLENGER = exists().where(schedules.c.id == fits.c.scheduled_by, ~_IS_OFFICIAL)
_PRECEDENCE = (
    (fits.c.standing != Standing.RESAMPLED) & _OF_OFFICIAL,
    (fits.c.standing == Standing.WHOLE_SERIES) & ~_OF_CHALLENGER,
    (fits.c.standing == Standing.RESAMPLED) & _OF_OFFICIAL,
)


def foremost_fit_id(series_id: str | ColumnElement[str], *conditions: ColumnElement[bool]) -> ColumnElement[Any]:
    """Of the fit that is current unless one is pinned. The conditions are on `fits`."""
    converged = select(fits.c.id).where(fits.c.series_id == series_id, fits.c.kind == kinds.FIT, *conditions)
    newest = converged.where(fits.c.status == Status.SUCCEEDED, fits.c.result["converged"].as_boolean())
    newest = newest.order_by(fits.c.id.desc()).limit(1).correlate_except(fits)
    # A query for each rank stops at its first fit, where one sorted query would read every result of the series.
    return func.coalesce(*(newest.where(rank).scalar_subquery() for rank in _PRECEDENCE))


# For a query of `series`.
CURRENT_FIT_ID = func.coalesce(series.c.pinned_fit_id, foremost_fit_id(series.c.id))
_CURRENT = select(CURRENT_FIT_ID).where(series.c.id == bindparam("series_id"))


def pinned_fit_id(series_id: str) -> ColumnElement[Any]:
    return select(series.c.pinned_fit_id).where(series.c.id == series_id).scalar_subquery()


def take_place(connection: Connection, job: JobRecord, chosen_fit_id: str | None = None) -> None:
    """A write for the end of a fit, or of a comparison. A scheduled comparison passes its claim to its chosen fit."""
    if job.series_id is None:
        return
    if job.refit_of and (job.result or {})["converged"]:
        _move_pin(connection, job)
    if job.scheduled_by:
        own = update(jobs).where(jobs.c.id == (chosen_fit_id or job.id))
        connection.execute(own.values(scheduled_by=job.scheduled_by, standing=job.standing))
        current_id = connection.scalar(_CURRENT, {"series_id": job.series_id})
        connection.execute(own.values(became_current=current_id == (chosen_fit_id or job.id)))
    mark_due(connection, [job.series_id])


def mark_due(connection: Connection, series_ids: Collection[str] | Select[Any]) -> None:
    """Ask the workers for these series' daily states. One that is locked is being changed, and so falls due anyway."""
    free = select(series.c.id).where(series.c.id.in_(series_ids)).with_for_update(skip_locked=True, key_share=True)
    connection.execute(update(series).where(series.c.id.in_(free)).values(due_at=DatabaseClock()))


def _move_pin(connection: Connection, refit: JobRecord) -> None:
    """From the fit that it repeats, or from an earlier refit of that fit which ended first."""
    own = series.c.id == refit.series_id
    pinned_id = connection.scalar(select(series.c.pinned_fit_id).where(own).with_for_update(key_share=True))
    pinned = read_job(connection, jobs.c.id == pinned_id) if pinned_id else None
    if pinned and pinned.id < refit.id and refit.refit_of in (pinned.id, pinned.refit_of):
        connection.execute(update(series).where(own).values(pinned_fit_id=refit.id, updated_at=datetime.now(UTC)))
