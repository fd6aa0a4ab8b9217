"""Teams and their keys, and the counts of ended jobs. What is stored so far belongs to the first team."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    teams = op.create_table(
        "teams",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("name", sa.Text),
        sa.Column("max_requests_per_second", sa.Double),
        sa.Column("max_queued_jobs", sa.Integer),
        sa.PrimaryKeyConstraint("id", name="pk_teams"),
    )
    op.bulk_insert(teams, [{"id": 1}])
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("team_id", sa.Integer, nullable=False),
        sa.Column("is_read_only", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("digest", name="pk_api_keys"),
        sa.ForeignKeyConstraint(["team_id"], ["teams.id"], name="fk_api_keys_team_id"),
    )
    op.create_table(
        "job_counts",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("kind", sa.String(32), nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("bound", sa.Double),
        sa.Column("jobs", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_job_counts"),
    )
    for table in ("jobs", "series", "schedules"):
        op.add_column(table, sa.Column("team_id", sa.Integer, nullable=False, server_default="1"))
        # SQLite would have to rewrite the table for this.
        if op.get_bind().dialect.name == "postgresql":
            op.alter_column(table, "team_id", server_default=None)
        _index(table, "team_id", "id")

    for columns in ("status_id", "kind_id", "kind_status_id", "queue_rank_id", "idempotency_key"):
        op.drop_index(f"ix_jobs_{columns}", "jobs")
    op.drop_index("ix_series_name_key", "series")
    _index("jobs", "team_id", "status", "id")
    _index("jobs", "team_id", "kind", "id")
    _index("jobs", "team_id", "kind", "status", "id")
    _index("jobs", "team_id", "queue_rank", "id", rows_with="queue_rank")
    _index("jobs", "parent_id", "queue_rank", rows_with="queue_rank")
    _index("jobs", "lease_holder", rows_with="lease_holder")
    _index("jobs", "idempotency_key", "team_id", unique=True)
    _index("series", "name_key", "team_id", unique=True)


def _index(table: str, *columns: str, unique: bool = False, rows_with: str | None = None) -> None:
    rows = sa.text(f"{rows_with} IS NOT NULL") if rows_with else None
    name = f"ix_{table}_{'_'.join(columns)}"
    op.create_index(name, table, list(columns), unique=unique, postgresql_where=rows, sqlite_where=rows)
