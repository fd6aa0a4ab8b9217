"""The SQL of the portfolios whose ledger lags behind them."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, Connection, Engine, select, update

from volserve.app.jobs.records import JobRecord
from volserve.app.ledger.posting import keep_notes, post
from volserve.app.ledger.records import Posting
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.due import Claim
from volserve.app.store.tables import jobs, portfolio_series, portfolios


def mark_holders_due(connection: Connection, series_ids: Collection[str]) -> None:
    holders = select(portfolio_series.c.portfolio_id).where(portfolio_series.c.series_id.in_(series_ids))
    _mark_due(connection, portfolios.c.id.in_(holders))


def mark_fitted_due(connection: Connection, job: JobRecord) -> None:
    """For the end or the deletion of a joint fit, or of a run that holds some."""
    family = (jobs.c.id == job.id) | (jobs.c.parent_id == job.id)
    _mark_due(connection, portfolios.c.id.in_(select(jobs.c.portfolio_id).where(family)))


def settle_portfolios(engine: Engine, made: Sequence[tuple[Claim, Posting | None]]) -> list[str]:
    """Returns the ids of those that were overtaken."""
    overtaken = []
    for claim, posting in made:
        own = update(portfolios).where(portfolios.c.id == claim.id)
        with engine.begin() as connection:
            # A write that changes nothing takes the row's lock on Postgres, and the file's on SQLite.
            if not connection.execute(own.values(due_at=portfolios.c.due_at)).rowcount:
                continue
            if posting:
                keep_notes(connection, posting)
            is_stored = posting is None or post(connection, posting)
            unchanged = own.where(portfolios.c.due_at == claim.due_at)
            connection.execute(unchanged.values(due_at=None if is_stored else DatabaseClock()))
        overtaken += [] if is_stored else [claim.id]
    return overtaken


def _mark_due(connection: Connection, condition: ColumnElement[bool]) -> None:
    # In the order of their ids, so that no two transactions wait for each other.
    query = select(portfolios.c.id).where(condition).order_by(portfolios.c.id).with_for_update(key_share=True)
    if ids := connection.scalars(query).all():
        connection.execute(update(portfolios).where(portfolios.c.id.in_(ids)).values(due_at=DatabaseClock()))
