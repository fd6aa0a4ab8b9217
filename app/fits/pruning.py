"""Removes old fits' chains and paths. Their summaries, their data and the state behind their forecasts stay."""

from datetime import UTC, datetime

from sqlalchemy import Engine, delete, exists, select, update

from volserve.app.fits.storage import PRUNED_BUNDLES
from volserve.app.jobs import kinds
from volserve.app.jobs.records import Status
from volserve.app.jobs.removal import IS_PINNED
from volserve.app.jobs.store import JobStore
from volserve.app.store.ids import id_prefix
from volserve.app.store.tables import bundles, jobs, retention, series

_FITS_AT_ONCE = 500


def default_retention(engine: Engine) -> float | None:
    """The days for which this store keeps scheduled fits' chains when no setting says. An upgraded store has none."""
    with engine.connect() as connection:
        days: float | None = connection.scalar(select(retention.c.scheduled_chains_days))
    return days


def prune_fits(
    engine: Engine, ended_before: datetime, after_id: str | None = None, *, only_scheduled: bool = False
) -> str | None:
    """Prune some. Returns the id to go on after, or None when there are no more."""
    parents = jobs.alias("parents")
    query = (
        select(jobs.c.id, jobs.c.team_id, series.c.id, series.c.pinned_fit_id)
        .outerjoin(series, series.c.id == jobs.c.series_id)
        .where(jobs.c.kind == kinds.FIT, jobs.c.status == Status.SUCCEEDED, jobs.c.pruned_at.is_(None))
        .where(jobs.c.id > (after_id or ""), jobs.c.id < id_prefix(ended_before), jobs.c.finished_at < ended_before)
        # A comparison has yet to read its fits' chains.
        .where(~exists().where(parents.c.id == jobs.c.parent_id, parents.c.queue_rank.is_not(None)))
        .order_by(jobs.c.id)
        .limit(_FITS_AT_ONCE)
    )
    if only_scheduled:
        of_scheduled = exists().where(parents.c.id == jobs.c.parent_id, parents.c.scheduled_by.is_not(None))
        query = query.where((jobs.c.scheduled_by.is_not(None) & jobs.c.refit_of.is_(None)) | of_scheduled)
    with engine.connect() as connection:
        found = connection.execute(query).all()
    of_series = {(team_id, series_id, pinned_id) for _, team_id, series_id, pinned_id in found if series_id}
    current = [
        JobStore(engine, team_id).current_fit(series_id, pinned_id) for team_id, series_id, pinned_id in of_series
    ]
    if ids := {row[0] for row in found} - {job.id for job in current if job}:
        with engine.begin() as connection:
            # One may have been pinned meanwhile. With their rows locked, none can be from here on.
            connection.execute(select(jobs.c.id).where(jobs.c.id.in_(ids)).with_for_update(key_share=True))
            pruning = update(jobs).where(jobs.c.id.in_(ids), ~IS_PINNED).values(pruned_at=datetime.now(UTC))
            pruned = connection.scalars(pruning.returning(jobs.c.id)).all()
            connection.execute(delete(bundles).where(bundles.c.job_id.in_(pruned), bundles.c.name.in_(PRUNED_BUNDLES)))
    return str(found[-1][0]) if len(found) == _FITS_AT_ONCE else None
