"""The SQL of one team's portfolios."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, delete, exc, insert, select, update

from volserve.app.portfolios.records import Definition, PortfolioRecord
from volserve.app.series.store import name_key
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.ids import is_id
from volserve.app.store.tables import portfolio_series, portfolios


class ConflictError(Exception):
    """Another portfolio has the name, or one of its series has just been deleted."""


class PortfolioStore:
    def __init__(self, engine: Engine, team_id: int) -> None:
        self._engine, self._team_id, self._is_own = engine, team_id, portfolios.c.team_id == team_id

    def save(self, record: PortfolioRecord, before: PortfolioRecord | None) -> bool:
        """False if the portfolio is no longer as it was `before`."""
        row = vars(record) | {"definition": record.definition.to_json(), "name_key": name_key(record.name)}
        row["due_at"] = DatabaseClock()
        try:
            with self._engine.begin() as connection:
                if before is None:
                    connection.execute(insert(portfolios).values(row | {"team_id": self._team_id}))
                elif not self._replace(connection, before, row):
                    return False
                held = [{"portfolio_id": record.id, "series_id": each} for each in sorted(record.definition.named_ids)]
                connection.execute(insert(portfolio_series), held)
        except exc.IntegrityError:
            raise ConflictError from None
        return True

    def get(self, reference: str) -> PortfolioRecord | None:
        """By its id, or else by its name."""
        by_id = self._find(portfolios.c.id == reference) if is_id(reference) else []
        return next(iter(by_id or self._find(portfolios.c.name_key == name_key(reference))), None)

    def page(self, before_id: str | None = None, limit: int | None = None) -> list[PortfolioRecord]:
        """Newest first."""
        return self._find(*([portfolios.c.id < before_id] if before_id else []), limit=limit)

    def holding(self, series_id: str) -> list[str]:
        """The names of those that hold the series, or use it as an exchange rate."""
        query = select(portfolios.c.name).join(portfolio_series).where(portfolio_series.c.series_id == series_id)
        with self._engine.connect() as connection:
            return list(connection.scalars(query.where(self._is_own).order_by(portfolios.c.id)))

    def due_holders(self, series_ids: Collection[str]) -> list[PortfolioRecord]:
        """Those whose ledger lags, and that name any of the series."""
        wanted = set(series_ids)
        return [each for each in self._find(portfolios.c.due_at.is_not(None)) if wanted & {*each.definition.named_ids}]

    def names_of(self, ids: Sequence[str]) -> dict[str, str]:
        query = select(portfolios.c.id, portfolios.c.name).where(portfolios.c.id.in_(ids), self._is_own)
        with self._engine.connect() as connection:
            return {row.id: row.name for row in connection.execute(query)}

    def delete(self, portfolio_id: str) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(portfolios).where(portfolios.c.id == portfolio_id, self._is_own))

    def _replace(self, connection: Connection, before: PortfolioRecord, row: dict[str, Any]) -> bool:
        same = (portfolios.c.id == before.id) & (portfolios.c.updated_at == before.updated_at) & self._is_own
        if not connection.execute(update(portfolios).where(same).values(row)).rowcount:
            return False
        connection.execute(delete(portfolio_series).where(portfolio_series.c.portfolio_id == before.id))
        return True

    def _find(self, *conditions: ColumnElement[bool], limit: int | None = None) -> list[PortfolioRecord]:
        query = select(portfolios).where(self._is_own, *conditions).order_by(portfolios.c.id.desc()).limit(limit)
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        return [
            PortfolioRecord(e.id, e.name, Definition.from_json(e.definition), e.created_at, e.updated_at, e.limits)
            for e in rows
        ]
