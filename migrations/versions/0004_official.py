"""Ties each scheduled fit to its schedule, so that the schedule decides whether it is current. Series can end."""

import io
import json

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

# 2 used to mean any scheduled fit.
_WHOLE_SERIES, _PARTIAL, _RESAMPLED = 1, 2, 3
_SHORTEST_STEP = {"daily": 1, "weekly": 6, "monthly": 27}
_PLAIN = ("id", "kind", "status", "parent_id", "series_id", "schedule_id", "scheduled_by", "standing", "queue_rank")
jobs = sa.table("jobs", *map(sa.column, _PLAIN), sa.column("request", sa.JSON), sa.column("result", sa.JSON))
series = sa.table("series", *map(sa.column, ("id", "pinned_fit_id", "content")), sa.column("summary", sa.JSON))
parents = jobs.alias("parents")


def upgrade() -> None:
    op.add_column("jobs", sa.Column("scheduled_by", sa.String(32)))
    op.add_column("jobs", sa.Column("refit_of", sa.String(32)))
    op.add_column("jobs", sa.Column("became_current", sa.Boolean))
    op.add_column("schedules", sa.Column("deleted_at", sa.DateTime(timezone=True)))
    op.add_column("series", sa.Column("ended", sa.Boolean, nullable=False, server_default=sa.false()))
    connection = op.get_bind()
    _name_schedules(connection)
    _judge_standings(connection)
    is_dangling = series.c.pinned_fit_id.is_not(None) & ~sa.exists().where(jobs.c.id == series.c.pinned_fit_id)
    connection.execute(sa.update(series).where(is_dangling).values(pinned_fit_id=None))


def _name_schedules(connection: sa.Connection) -> None:
    """For a run's fits and comparisons, and the fit that each of those comparisons chose."""
    runs = sa.select(parents.c.id).where(parents.c.kind == "run")
    of_runs = sa.update(jobs).where(jobs.c.parent_id.in_(runs))
    connection.execute(of_runs.values(scheduled_by=_of_parent(parents.c.schedule_id)))
    # A comparison's fit used to be chosen only when the run wrote its report.
    waiting = sa.select(jobs.c.result).where(jobs.c.kind == "comparison", jobs.c.status == "succeeded")
    for result in connection.scalars(waiting.where(jobs.c.parent_id.in_(runs.where(parents.c.queue_rank >= 0)))).all():
        fitted = [entry for entry in result["models"] if entry["probability"] is not None]
        best = max(fitted, key=lambda entry: (entry["converged"], entry["log_marginal_likelihood"]["value"]))
        connection.execute(sa.update(jobs).where(jobs.c.id == best["fit_id"]).values(standing=_PARTIAL))
    chosen = sa.update(jobs).where(jobs.c.standing == _PARTIAL, jobs.c.scheduled_by.is_(None))
    connection.execute(chosen.values(scheduled_by=_of_parent(parents.c.scheduled_by)))


def _judge_standings(connection: sa.Connection) -> None:
    sampling, from_date, to_date, fixed = (
        jobs.c.request[name].as_string() for name in ("sampling", "from_date", "to_date", "fixed")
    )
    first_date = sa.select(series.c.summary["first_date"].as_string()).where(series.c.id == jobs.c.series_id)
    is_partial = (from_date > first_date.scalar_subquery()) | to_date.is_not(None) | (fixed != "{}")
    standing = sa.case((is_partial, _PARTIAL), else_=_WHOLE_SERIES)
    is_scheduled = jobs.c.scheduled_by.is_not(None)
    connection.execute(sa.update(jobs).where(is_scheduled).values(standing=standing))

    sampled = sa.select(jobs.c.series_id, sampling).where(sampling.is_not(None)).distinct()
    for series_id, period in connection.execute(sampled).all():
        own = sa.update(jobs).where(jobs.c.series_id == series_id, sampling == period)
        if _usual_step(connection, series_id) < _SHORTEST_STEP[period]:
            connection.execute(own.where(is_scheduled).values(standing=_RESAMPLED))
        else:
            unjudged = own.where(jobs.c.kind == "fit", jobs.c.parent_id.is_(None), jobs.c.standing.is_(None))
            connection.execute(unjudged.values(standing=standing))


def _of_parent(column: sa.ColumnElement[str]) -> sa.ColumnElement[str]:
    return sa.select(column).where(parents.c.id == jobs.c.parent_id).scalar_subquery()


def _usual_step(connection: sa.Connection, series_id: str) -> float:
    """In days; 0 for a series that is intraday, or was deleted."""
    if (content := connection.scalar(sa.select(series.c.content).where(series.c.id == series_id))) is None:
        return 0
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        is_intraday = json.loads(archive["header.json"])["attributes"]["is_intraday"]
        return 0 if is_intraday else float(np.median(np.diff(archive["days"])))
