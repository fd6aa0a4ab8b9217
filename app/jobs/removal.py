"""Deletes a job with its parts, but for the fits that a series still answers from."""

from datetime import UTC, datetime

from sqlalchemy import ColumnElement, Connection, delete, exists, select, update

from volserve.app.jobs.current_fits import foremost_fit_id, mark_due
from volserve.app.jobs.records import JobRecord, Status
from volserve.app.jobs.rows import announce_end, children
from volserve.app.portfolios.due import mark_fitted_due
from volserve.app.store.tables import jobs, series

_OF_SERIES = series.c.id == jobs.c.series_id
IS_PINNED = exists().where(_OF_SERIES, series.c.pinned_fit_id == jobs.c.id)


def remove_job(connection: Connection, job: JobRecord) -> None:
    """The caller has locked the job."""
    child_ids = select(children.c.id).where(children.c.parent_id == job.id)
    for parts in (jobs.c.parent_id == job.id, jobs.c.parent_id.in_(child_ids)):
        # Pinning locks its fit too, so a pin is either seen here or refused.
        connection.execute(select(jobs.c.id).where(parts).with_for_update(key_share=True))
        connection.execute(update(jobs).where(parts, _is_spared(connection, job)).values(parent_id=None))
    pin = update(series).where(series.c.id == job.series_id, series.c.pinned_fit_id == job.id)
    connection.execute(pin.values(pinned_fit_id=None, updated_at=datetime.now(UTC)))
    # Another fit may become current.
    of_family = select(jobs.c.series_id).where((jobs.c.id == job.id) | (jobs.c.parent_id == job.id))
    mark_due(connection, of_family)
    mark_fitted_due(connection, job)
    connection.execute(delete(jobs).where(jobs.c.id == job.id))
    announce_end(connection, job.id)


def _is_spared(connection: Connection, job: JobRecord) -> ColumnElement[bool]:
    """To delete a schedule's latest run withdraws its figures. To delete an older one only clears the store."""
    later = exists().where(jobs.c.schedule_id == job.schedule_id, jobs.c.id > job.id, jobs.c.status == Status.SUCCEEDED)
    if job.schedule_id and connection.scalar(select(later)):
        return IS_PINNED | (exists().where(_OF_SERIES) & (jobs.c.id == foremost_fit_id(jobs.c.series_id)))
    return IS_PINNED
