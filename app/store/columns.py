"""Time and lists, made to behave alike on Postgres and SQLite."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import JSON, ColumnElement, DateTime, Dialect, Double, Text, TypeDecorator, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement


class UtcDateTime(TypeDecorator[datetime]):
    """An instant, always read back in UTC. SQLite itself keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class DatabaseClock(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, so that leases do not depend on the machines' clocks agreeing."""

    type = Double()
    inherit_cache = True


@compiles(DatabaseClock, "postgresql")
def _postgres_clock(*_arguments: Any, **_options: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM statement_timestamp()) AS DOUBLE PRECISION)"


@compiles(DatabaseClock, "sqlite")
def _sqlite_clock(*_arguments: Any, **_options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


class _Elements(FunctionElement[str]):
    type = Text()
    inherit_cache = True


@compiles(_Elements, "postgresql")
def _postgres_elements(element: _Elements, compiler: Any, **options: Any) -> str:
    return f"(SELECT json_array_elements_text({compiler.process(element.clauses, **options)}))"


@compiles(_Elements, "sqlite")
def _sqlite_elements(element: _Elements, compiler: Any, **options: Any) -> str:
    return f"(SELECT value FROM json_each({compiler.process(element.clauses, **options)}))"


def among(column: ColumnElement[str], name: str = "ids") -> ColumnElement[bool]:
    """For a list of texts that is given under this name. As one parameter, it may be long, and costs little to send."""
    return column.op("IN", is_comparison=True)(_Elements(bindparam(name, type_=JSON)))
