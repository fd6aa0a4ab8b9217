"""Bundles can share their arrays, each series keeps its latest state and figures, and a store has a retention.

No stored array is rewritten, and an existing store gets no retention.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "shared_arrays",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_shared_arrays"),
    )
    for table in ("bundles", "series"):
        # Alembic adds a foreign key to SQLite only by copying the table, but a new column may bring its own.
        key = f"CONSTRAINT fk_{table}_shared_id REFERENCES shared_arrays (id)"
        op.execute(f"ALTER TABLE {table} ADD COLUMN shared_id VARCHAR(32) {key}")
        _add_sparse_index(table, "shared_id")
    op.create_table(
        "daily_states",
        sa.Column("series_id", sa.String(32), nullable=False),
        sa.Column("series_updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fit_id", sa.String(32), nullable=False),
        sa.Column("engine_version", sa.String(64), nullable=False),
        sa.Column("book_row", sa.JSON, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("series_id", name="pk_daily_states"),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_daily_states_series_id", ondelete="CASCADE"),
    )
    op.add_column("series", sa.Column("due_at", sa.Double))
    _add_sparse_index("series", "due_at")
    op.create_table("retention", sa.Column("scheduled_chains_days", sa.Double, nullable=False))


def _add_sparse_index(table: str, column: str) -> None:
    rows = sa.text(f"{column} IS NOT NULL")
    op.create_index(f"ix_{table}_{column}", table, [column], postgresql_where=rows, sqlite_where=rows)
