"""A team's own quotas, and the answers that an Idempotency-Key repeats."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    for name in ("max_series", "max_portfolios", "max_schedules", "max_webhooks"):
        op.add_column("teams", sa.Column(name, sa.Integer))
    op.add_column("teams", sa.Column("max_stored_bytes", sa.BigInteger))
    op.create_table(
        "keyed_requests",
        sa.Column("team_id", sa.Integer, nullable=False),
        sa.Column("key", sa.String(255), nullable=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("creation_id", sa.String(32), nullable=False),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.Column("status", sa.Integer),
        sa.Column("headers", sa.JSON),
        sa.Column("content", sa.LargeBinary),
        sa.PrimaryKeyConstraint("team_id", "key", name="pk_keyed_requests"),
    )
    op.create_index("ix_keyed_requests_held_until", "keyed_requests", ["held_until"])
