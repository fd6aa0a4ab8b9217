"""The ledger, limits, events and webhooks."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_ID, _TIME = sa.String(32), sa.DateTime(timezone=True)


def upgrade() -> None:
    for table in ("series", "portfolios"):
        op.add_column(table, sa.Column("limits", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("portfolios", sa.Column("due_at", sa.Double))
    _index("portfolios", "due_at", where="due_at IS NOT NULL")
    _create_ledger()
    _create_events()
    # The workers make the states again, and so open each ledger.
    op.execute("DELETE FROM daily_states")
    op.execute("UPDATE portfolios SET due_at = 0")


def _create_ledger() -> None:
    op.create_table(
        "ledger_subjects",
        *_required(id=_ID, team_id=sa.Integer, kind=sa.String(16), name=sa.Text, tags=sa.JSON),
        *_required(postings=sa.BigInteger, limit_uses=sa.JSON, status=sa.JSON),
        sa.PrimaryKeyConstraint("id", name="pk_ledger_subjects"),
    )
    _index("ledger_subjects", "team_id", "kind", "id")
    op.create_table(
        "ledger_notes",
        *_required(id=sa.String(24), content=sa.JSON),
        sa.PrimaryKeyConstraint("id", name="pk_ledger_notes"),
    )
    op.create_table(
        "ledger",
        *_required(subject_id=_ID, origin=sa.Text, revision=sa.Integer, team_id=sa.Integer),
        *_required(source=sa.String(16), reason=sa.String(16), recorded_at=_TIME),
        *_optional(replaced_at=_TIME),
        *_required(fit_id=_ID, context_id=sa.String(24)),
        *_optional(positions_id=sa.String(24), volatility=sa.Double),
        *_required(var=sa.Double),
        *_optional(outcome_date=sa.Text, realised=sa.Double, periods=sa.Integer, outcome_at=_TIME),
        *_required(figures=sa.LargeBinary),
        *_optional(limit_uses=sa.JSON, details=sa.LargeBinary),
        sa.PrimaryKeyConstraint("subject_id", "origin", "revision", name="pk_ledger"),
    )
    _index("ledger", "team_id", "origin", "subject_id")
    _index("ledger", "team_id", "outcome_date", where="realised < -var")


def _create_events() -> None:
    op.create_table(
        "webhooks",
        *_required(id=_ID, team_id=sa.Integer, url=sa.Text, events=sa.JSON, parts=sa.Boolean, paused=sa.Boolean),
        *_required(secret=sa.Text, created_at=_TIME),
        *_optional(name=sa.Text, former_secret=sa.Text, rotated_at=_TIME),
        sa.PrimaryKeyConstraint("id", name="pk_webhooks"),
    )
    _index("webhooks", "team_id", "id")
    op.create_table(
        "events",
        *_required(id=_ID, team_id=sa.Integer, type=sa.String(32), timestamp=_TIME, data=sa.JSON),
        *_optional(once_key=sa.String(128)),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
    )
    _index("events", "team_id", "id")
    _index("events", "team_id", "type", "id")
    op.create_index("ix_events_once_key", "events", ["once_key"], unique=True)
    op.create_table(
        "deliveries",
        *_required(event_id=_ID, webhook_id=_ID, status=sa.String(16), failures=sa.Integer, attempts=sa.JSON),
        *_optional(due_at=sa.Double),
        sa.PrimaryKeyConstraint("event_id", "webhook_id", name="pk_deliveries"),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_deliveries_event_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["webhook_id"], ["webhooks.id"], name="fk_deliveries_webhook_id", ondelete="CASCADE"),
    )
    _index("deliveries", "webhook_id", "event_id")
    _index("deliveries", "webhook_id", "due_at", where="due_at IS NOT NULL")


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, each, nullable=False) for name, each in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, each) for name, each in types.items()]


def _index(table: str, *columns: str, where: str | None = None) -> None:
    rows = None if where is None else sa.text(where)
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, columns, postgresql_where=rows, sqlite_where=rows)
