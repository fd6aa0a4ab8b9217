"""Connections to Postgres or SQLite."""

import errno
import json
import sqlite3
import time
from functools import partial
from typing import Any

from sqlalchemy import URL, Connection, Engine, Insert, Table, create_engine, event, exc, make_url, text
from sqlalchemy.dialects import postgresql, sqlite

from volserve.app.settings import Settings, SetupError
from volserve.app.store.tables import REVISION


class StoreError(Exception):
    """The database is silent, or has another release's schema."""


# What a database that is down, full or overloaded raises.
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
DATABASE_ERRORS = (*_OUTAGES, exc.InternalError, exc.ProgrammingError, StoreError)
_SQLITE_LOCK_SECONDS = 15

# Bounds on waiting for a server that has gone silent. The URL's own parameters take precedence.
_POSTGRES_DEFAULTS = {"connect_timeout": "3", "keepalives_idle": "10", "tcp_user_timeout": "15000"}

# A NaN that reached the store would later reach a response.
_dump_json = partial(json.dumps, allow_nan=False)


def open_database(settings: Settings) -> Engine:
    """The deployment's database. No connection is made until one is needed."""
    if settings.database_url is None:
        url = URL.create("sqlite", database=str(settings.data_dir / "volserve.sqlite3"))
    else:
        url = _postgres_url(settings.database_url.get_secret_value())
    is_sqlite = url.drivername == "sqlite"
    engine = create_engine(
        url,
        json_serializer=_dump_json,
        hide_parameters=True,
        pool_size=10,
        pool_timeout=5,
        pool_pre_ping=not is_sqlite,
        connect_args={"timeout": _SQLITE_LOCK_SECONDS} if is_sqlite else {},
    )
    if is_sqlite:
        event.listen(engine, "connect", _configure_sqlite)
    else:
        event.listen(engine, "connect", partial(_limit_idle_transactions, max(settings.lease_seconds, 10)))
    return engine


def require_own_schema(connection: Connection) -> None:
    """A process that outlives an upgrade must not work on tables that it may misread."""
    if connection.scalar(text("SELECT version_num FROM alembic_version")) != REVISION:
        raise StoreError("Its schema is another release's")


def is_outage(error: Exception) -> bool:
    """Whether the same step may well work later."""
    return isinstance(error, _OUTAGES) or (isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT))


def is_postgres(engine: Engine) -> bool:
    return engine.dialect.name == "postgresql"


def insert_if_new(connection: Connection, table: Table) -> Insert:
    """An INSERT that passes over a row whose key is taken."""
    dialect = postgresql if is_postgres(connection.engine) else sqlite
    statement: Insert = dialect.insert(table).on_conflict_do_nothing()
    return statement


def first_line(error: Exception) -> str:
    """The gist of a driver's error, for a log or a terminal."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]


def _postgres_url(given: str) -> URL:
    try:
        url = make_url(given)
    except (exc.ArgumentError, ValueError):
        raise SetupError("VOLSERVE_DATABASE_URL is malformed. Write postgresql://user:password@host/name.") from None
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})


def _limit_idle_transactions(seconds: float, connection: Any, _record: object) -> None:
    """Else a process that freezes within a transaction would keep its locks for good."""
    milliseconds = str(min(round(1000 * seconds), 2**31 - 1))
    connection.execute("SELECT set_config('idle_in_transaction_session_timeout', %s, false)", [milliseconds])
    connection.commit()


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + _SQLITE_LOCK_SECONDS
    while True:
        try:
            # With a write-ahead log, polling never waits for a worker that is storing a result.
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            # When two processes open a new file at once, SQLite refuses one of them without waiting.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
