"""The tables. Each change here needs a migration; a test compares the two."""

from sqlalchemy import JSON, Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, String, Table, Text

from app.store.columns import UtcDateTime

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("kind", String(32), nullable=False),
    # A comparison's fits are jobs of their own. It can be claimed only when all of them have ended.
    Column("parent_id", ForeignKey("jobs.id", ondelete="CASCADE")),
    Column("status", String(16), nullable=False),
    Column("progress", Double, nullable=False),
    Column("request", JSON, nullable=False),
    Column("result", JSON),
    Column("error", JSON),
    Column("attempts", Integer, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("started_at", UtcDateTime),
    Column("finished_at", UtcDateTime),
    Column("idempotency_key", String(255)),
    Column("fingerprint", String(64)),
    Column("lease_holder", String(32)),
    # These two are read against DatabaseClock.
    Column("lease_expires", Double),
    Column("last_published", Double, nullable=False),
    # Workers take the lowest rank first. Null once the job has ended, so that its index holds only the queue.
    Column("queue_rank", Integer),
    # These two are no foreign keys: a job outlives its series and its schedule.
    Column("series_id", String(32)),
    Column("schedule_id", String(32)),
    # A fit's claim to be its series' current one.
    Column("standing", Integer),
    Column("pruned_at", UtcDateTime),
    # Ids sort by creation time, so each filter of a list reads one page of one index.
    Index(None, "status", "id"),
    Index(None, "kind", "id"),
    Index(None, "kind", "status", "id"),
    Index(None, "parent_id", "id"),
    Index(None, "queue_rank", "id"),
    Index(None, "series_id", "id"),
    Index(None, "series_id", "standing", "id"),
    Index(None, "schedule_id", "id"),
    Index(None, "idempotency_key", unique=True),
)

# Data, chains and paths, kept apart from the row that polling reads.
bundles = Table(
    "bundles",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", String(32), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# Celery workers that have their kernels loaded, and until when (DatabaseClock) each counts as alive.
workers = Table(
    "workers",
    metadata,
    Column("name", String(32), primary_key=True),
    Column("alive_until", Double, nullable=False),
)

series = Table(
    "series",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("name", Text, nullable=False),
    Column("name_key", String(64), nullable=False),
    Column("terms", JSON, nullable=False),
    Column("summary", JSON, nullable=False),
    Column("pinned_fit_id", String(32)),
    Column("created_at", UtcDateTime, nullable=False),
    Column("updated_at", UtcDateTime, nullable=False),
    # The values and their dates, as a bundle. It comes last, so that SQLite can read the rest without it.
    Column("content", LargeBinary, nullable=False),
    Index(None, "name_key", unique=True),
)

series_tags = Table(
    "series_tags",
    metadata,
    Column("series_id", ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
    Column("tag", Text, primary_key=True),
    Index(None, "tag", "series_id"),
)

schedules = Table(
    "schedules",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("definition", JSON, nullable=False),
    Column("next_run_at", UtcDateTime),
    Column("created_at", UtcDateTime, nullable=False),
    Column("updated_at", UtcDateTime, nullable=False),
    Index(None, "next_run_at"),
)
