"""Series, schedules, and what ties jobs to them."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("queue_rank", sa.Integer))
    op.add_column("jobs", sa.Column("series_id", sa.String(32)))
    op.add_column("jobs", sa.Column("standing", sa.Integer))
    op.add_column("jobs", sa.Column("schedule_id", sa.String(32)))
    op.add_column("jobs", sa.Column("pruned_at", sa.DateTime(timezone=True)))
    op.execute("UPDATE jobs SET queue_rank = 0 WHERE status IN ('queued', 'running')")
    op.create_index("ix_jobs_queue_rank_id", "jobs", ["queue_rank", "id"])
    op.create_index("ix_jobs_series_id_id", "jobs", ["series_id", "id"])
    op.create_index("ix_jobs_series_id_standing_id", "jobs", ["series_id", "standing", "id"])
    op.create_index("ix_jobs_schedule_id_id", "jobs", ["schedule_id", "id"])
    op.create_table(
        "series",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("name_key", sa.String(64), nullable=False),
        sa.Column("terms", sa.JSON, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("pinned_fit_id", sa.String(32)),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_series"),
    )
    op.create_index("ix_series_name_key", "series", ["name_key"], unique=True)
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ALTER TABLE series ALTER COLUMN content SET STORAGE EXTERNAL")
    op.create_table(
        "series_tags",
        sa.Column("series_id", sa.String(32), nullable=False),
        sa.Column("tag", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("series_id", "tag", name="pk_series_tags"),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_series_tags_series_id", ondelete="CASCADE"),
    )
    op.create_index("ix_series_tags_tag_series_id", "series_tags", ["tag", "series_id"])
    op.create_table(
        "schedules",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("definition", sa.JSON, nullable=False),
        sa.Column("next_run_at", sa.DateTime(timezone=True)),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_schedules"),
    )
    op.create_index("ix_schedules_next_run_at", "schedules", ["next_run_at"])
