"""Stored portfolios, the series that each holds, and the portfolio that a joint fit is of."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "portfolios",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("team_id", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("name_key", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("definition", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_portfolios"),
    )
    op.create_index("ix_portfolios_team_id_id", "portfolios", ["team_id", "id"])
    op.create_index("ix_portfolios_name_key_team_id", "portfolios", ["name_key", "team_id"], unique=True)
    op.create_table(
        "portfolio_series",
        sa.Column("portfolio_id", sa.String(32), nullable=False),
        sa.Column("series_id", sa.String(32), nullable=False),
        sa.PrimaryKeyConstraint("portfolio_id", "series_id", name="pk_portfolio_series"),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["portfolios.id"], name="fk_portfolio_series_portfolio_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_portfolio_series_series_id"),
    )
    op.create_index("ix_portfolio_series_series_id", "portfolio_series", ["series_id"])
    op.add_column("jobs", sa.Column("portfolio_id", sa.String(32)))
    rows = sa.text("portfolio_id IS NOT NULL")
    op.create_index("ix_jobs_portfolio_id_id", "jobs", ["portfolio_id", "id"], postgresql_where=rows, sqlite_where=rows)
