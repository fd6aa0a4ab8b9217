"""Connections to Postgres or SQLite."""

import errno
import json
import re
import sqlite3
import time
from functools import partial
from typing import Any
from urllib.parse import urlsplit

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
# Whatever the database's own, so that one in another encoding can at least say so.
_POSTGRES_DEFAULTS["client_encoding"] = "utf8"
_FOR_EACH_TRANSACTION = "for_each_transaction"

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
        # A writer that waits for SQLite's lock holds a connection, and must not keep one from a reader.
        max_overflow=-1 if is_sqlite else 10,
        pool_timeout=5,
        pool_pre_ping=not is_sqlite,
        connect_args={"timeout": _SQLITE_LOCK_SECONDS} if is_sqlite else {},
    )
    if is_sqlite:
        event.listen(engine, "connect", _configure_sqlite)
    else:
        event.listen(engine, "connect", partial(_configure_postgres, max(settings.lease_seconds, 10)))
        event.listen(engine, "begin", _begin_on_postgres)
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


def _is_behind_pooler(connection: Any) -> bool:
    """Of a psycopg connection. A pooler such as PgBouncer answers the greeting itself, with a process id of its own."""
    return bool(connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid)


def _postgres_url(given: str) -> URL:
    """In SQLAlchemy's form, or in libpq's with several hosts."""
    # Imported here, so that the embedded service's workers need not.
    from psycopg import ProgrammingError, pq
    from psycopg.conninfo import conninfo_to_dict

    try:
        if "," in urlsplit(given).netloc.rpartition("@")[2]:
            parameters = conninfo_to_dict(re.sub(r"^[^:]+", "postgresql", given))
            url = URL.create("", query={name: str(value) for name, value in parameters.items()})
        else:
            url = make_url(given)
    except (exc.ArgumentError, ProgrammingError, ValueError):
        raise SetupError("VOLSERVE_DATABASE_URL is malformed. Write postgresql://user:password@host/name.") from None
    if unknown := sorted(url.query.keys() - {each.keyword.decode() for each in pq.Conninfo.get_defaults()}):
        raise SetupError(f"VOLSERVE_DATABASE_URL has the parameter {unknown[0]!a:.40}, which libpq does not know.")
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})


def _configure_postgres(seconds: float, connection: Any, record: Any) -> None:
    """An idle transaction is ended, or a process that freezes within one would keep its locks for good."""
    limit = f"idle_in_transaction_session_timeout = {min(round(1000 * seconds), 2**31 - 1)}"
    if _is_behind_pooler(connection):
        # Each transaction may get another session, which has neither our settings nor our prepared statements.
        connection.prepare_threshold, record.info[_FOR_EACH_TRANSACTION] = None, f"SET LOCAL {limit}"
    else:
        connection.execute(f"SET {limit}")
    connection.commit()


def _begin_on_postgres(connection: Connection) -> None:
    if statement := connection.info.get(_FOR_EACH_TRANSACTION):
        connection.exec_driver_sql(statement)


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
