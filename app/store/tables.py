"""The tables. Each change here needs a migration; a test compares the two."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
    text,
)

from volserve.app.store.columns import UtcDateTime

# The migration that makes these tables.
REVISION = "0008"

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _sparse_index(*columns: str, rows_with: str) -> Index:
    rows = text(f"{rows_with} IS NOT NULL")
    return Index(None, *columns, postgresql_where=rows, sqlite_where=rows)


# None is ever deleted, so the other tables' `team_id` needs no foreign key, which SQLite could not add.
teams = Table(
    "teams",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("name", Text),
    Column("max_requests_per_second", Double),
    Column("max_queued_jobs", Integer),
    Column("max_series", Integer),
    Column("max_portfolios", Integer),
    Column("max_schedules", Integer),
    Column("max_webhooks", Integer),
    Column("max_stored_bytes", BigInteger),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("digest", String(64), primary_key=True),
    Column("team_id", ForeignKey("teams.id"), nullable=False),
    Column("is_read_only", Boolean, nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("revoked_at", UtcDateTime),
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
    # How much of its series a fit saw: a `Standing`.
    Column("standing", Integer),
    Column("pruned_at", UtcDateTime),
    Column("team_id", Integer, nullable=False),
    # The schedule that a fit speaks for. `schedule_id` is only a run's.
    Column("scheduled_by", String(32)),
    # The fit whose place this one takes.
    Column("refit_of", String(32)),
    # Whether a scheduled fit was its series' current one when it, or its comparison, ended.
    Column("became_current", Boolean),
    # The portfolio that a joint fit is of.
    Column("portfolio_id", String(32)),
    # Ids sort by creation time, so each filter of a list reads one page of one index.
    Index(None, "team_id", "id"),
    Index(None, "team_id", "status", "id"),
    Index(None, "team_id", "kind", "id"),
    Index(None, "team_id", "kind", "status", "id"),
    Index(None, "parent_id", "id"),
    Index(None, "series_id", "id"),
    Index(None, "series_id", "standing", "id"),
    Index(None, "schedule_id", "id"),
    Index(None, "idempotency_key", "team_id", unique=True),
    _sparse_index("team_id", "queue_rank", "id", rows_with="queue_rank"),
    _sparse_index("parent_id", "queue_rank", rows_with="queue_rank"),
    _sparse_index("portfolio_id", "id", rows_with="portfolio_id"),
    _sparse_index("lease_holder", rows_with="lease_holder"),
)

job_counts = Table(
    "job_counts",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("kind", String(32), nullable=False),
    Column("status", String(16), nullable=False),
    Column("bound", Double),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)

# Arrays with which several bundles begin.
shared_arrays = Table(
    "shared_arrays",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# Data, chains and paths, kept apart from the row that polling reads.
bundles = Table(
    "bundles",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", String(32), primary_key=True),
    Column("content", LargeBinary, nullable=False),
    Column("shared_id", ForeignKey("shared_arrays.id")),
    _sparse_index("shared_id", rows_with="shared_id"),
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
    # The values and their dates, as a bundle. It comes late, so that SQLite can read a record without it.
    Column("content", LargeBinary, nullable=False),
    Column("team_id", Integer, nullable=False),
    Column("ended", Boolean, nullable=False, server_default=false()),
    Column("shared_id", ForeignKey("shared_arrays.id")),
    # From when (DatabaseClock) a worker may make its daily state anew. Null while that is up to date.
    Column("due_at", Double),
    Column("limits", JSON, nullable=False, server_default="[]"),
    _sparse_index("shared_id", rows_with="shared_id"),
    _sparse_index("due_at", rows_with="due_at"),
    Index(None, "team_id", "id"),
    Index(None, "name_key", "team_id", unique=True),
)

# Each series' current fit, carried on to its last date. Any row can be made again from the other tables.
daily_states = Table(
    "daily_states",
    metadata,
    Column("series_id", ForeignKey("series.id", ondelete="CASCADE"), primary_key=True),
    Column("series_updated_at", UtcDateTime, nullable=False),
    Column("fit_id", String(32), nullable=False),
    Column("engine_version", String(64), nullable=False),
    Column("book_row", JSON, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# What is pruned when no setting says. It has a row only in a store that was created with one.
retention = Table("retention", metadata, Column("scheduled_chains_days", Double, nullable=False))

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
    Column("team_id", Integer, nullable=False),
    # A deleted schedule keeps its row, which says whether its fits are a challenger's.
    Column("deleted_at", UtcDateTime),
    Index(None, "team_id", "id"),
    Index(None, "next_run_at"),
)

portfolios = Table(
    "portfolios",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("team_id", Integer, nullable=False),
    Column("name", Text, nullable=False),
    Column("name_key", String(64), nullable=False),
    Column("created_at", UtcDateTime, nullable=False),
    Column("updated_at", UtcDateTime, nullable=False),
    Column("definition", JSON, nullable=False),
    Column("limits", JSON, nullable=False, server_default="[]"),
    # From when (DatabaseClock) a worker may bring its ledger up to date. Null while it is.
    Column("due_at", Double),
    _sparse_index("due_at", rows_with="due_at"),
    Index(None, "team_id", "id"),
    Index(None, "name_key", "team_id", unique=True),
)

# Its foreign key keeps a series for as long as a portfolio names it.
portfolio_series = Table(
    "portfolio_series",
    metadata,
    Column("portfolio_id", ForeignKey("portfolios.id", ondelete="CASCADE"), primary_key=True),
    Column("series_id", ForeignKey("series.id"), primary_key=True),
    Index(None, "series_id"),
)

# Each series and portfolio that has a ledger or limits. Like its entries, the row outlives it.
ledger_subjects = Table(
    "ledger_subjects",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("team_id", Integer, nullable=False),
    Column("kind", String(16), nullable=False),
    Column("name", Text, nullable=False),
    Column("tags", JSON, nullable=False),
    # Rises with each posting. A posting is stored only if none has come since its inputs were read.
    Column("postings", BigInteger, nullable=False),
    # The latest use of each of its limits.
    Column("limit_uses", JSON, nullable=False),
    # For a portfolio: what its last posting was made from, and what that left open.
    Column("status", JSON, nullable=False),
    Index(None, "team_id", "kind", "id"),
)

# What many entries have in common, such as a model with its warnings, or positions. The id is the content's hash.
ledger_notes = Table(
    "ledger_notes", metadata, Column("id", String(24), primary_key=True), Column("content", JSON, nullable=False)
)

# Rows are only added. The outcome and `replaced_at` are filled in once, and nothing else is ever changed.
ledger = Table(
    "ledger",
    metadata,
    Column("subject_id", String(32), primary_key=True),
    Column("origin", Text, primary_key=True),
    Column("revision", Integer, primary_key=True, autoincrement=False),
    Column("team_id", Integer, nullable=False),
    Column("source", String(16), nullable=False),
    Column("reason", String(16), nullable=False),
    Column("recorded_at", UtcDateTime, nullable=False),
    Column("replaced_at", UtcDateTime),
    Column("fit_id", String(32), nullable=False),
    Column("context_id", String(24), nullable=False),
    Column("positions_id", String(24)),
    Column("volatility", Double),
    Column("var", Double, nullable=False),
    Column("outcome_date", Text),
    Column("realised", Double),
    Column("periods", Integer),
    Column("outcome_at", UtcDateTime),
    Column("figures", LargeBinary, nullable=False),
    Column("limit_uses", JSON(none_as_null=True)),
    Column("details", LargeBinary),
    Index(None, "team_id", "origin", "subject_id"),
    Index(
        None, "team_id", "outcome_date", postgresql_where=text("realised < -var"), sqlite_where=text("realised < -var")
    ),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("team_id", Integer, nullable=False),
    Column("name", Text),
    Column("url", Text, nullable=False),
    Column("events", JSON, nullable=False),
    Column("parts", Boolean, nullable=False),
    Column("paused", Boolean, nullable=False),
    # Signing needs the secret itself, so it cannot be hashed as a key is.
    Column("secret", Text, nullable=False),
    Column("former_secret", Text),
    Column("rotated_at", UtcDateTime),
    Column("created_at", UtcDateTime, nullable=False),
    Index(None, "team_id", "id"),
)

events = Table(
    "events",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("team_id", Integer, nullable=False),
    Column("type", String(32), nullable=False),
    Column("timestamp", UtcDateTime, nullable=False),
    Column("data", JSON, nullable=False),
    # For an event that several processes may notice.
    Column("once_key", String(128)),
    Index(None, "team_id", "id"),
    Index(None, "team_id", "type", "id"),
    Index(None, "once_key", unique=True),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("event_id", ForeignKey("events.id", ondelete="CASCADE"), primary_key=True),
    Column("webhook_id", ForeignKey("webhooks.id", ondelete="CASCADE"), primary_key=True),
    Column("status", String(16), nullable=False),
    # From when (DatabaseClock) it may be tried. Null once it is delivered or given up.
    Column("due_at", Double),
    # Since it was last asked for.
    Column("failures", Integer, nullable=False),
    Column("attempts", JSON, nullable=False),
    Index(None, "webhook_id", "event_id"),
    _sparse_index("webhook_id", "due_at", rows_with="due_at"),
)

# Requests with an Idempotency-Key that make no job. A job holds its own key.
keyed_requests = Table(
    "keyed_requests",
    metadata,
    Column("team_id", Integer, primary_key=True, autoincrement=False),
    Column("key", String(255), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    # The id of what it makes, chosen beforehand so that a second attempt finds it.
    Column("creation_id", String(32), nullable=False),
    # Until when (DatabaseClock) an attempt counts as under way.
    Column("held_until", Double, nullable=False),
    Column("status", Integer),
    Column("headers", JSON),
    Column("content", LargeBinary),
    Index(None, "held_until"),
)
