"""Connections to Postgres or SQLite."""

import json
import sqlite3
from functools import partial

from sqlalchemy import URL, Engine, create_engine, event, exc, make_url

from app.settings import Settings, SetupError

# What a database that is down, full, overloaded or not yet migrated raises.
DATABASE_ERRORS = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.ProgrammingError, exc.TimeoutError)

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
        connect_args={"timeout": 15} if is_sqlite else {},
    )
    if is_sqlite:
        event.listen(engine, "connect", _configure_sqlite)
    return engine


def is_postgres(engine: Engine) -> bool:
    return engine.dialect.name == "postgresql"


def first_line(error: Exception) -> str:
    """The gist of a driver's error, for a log or a terminal."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]


def _postgres_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise SetupError("VOLSERVE_DATABASE_URL is malformed. Write postgresql://user:password@host/name.") from None
    return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # With a write-ahead log, polling never waits for a worker that is storing a result.
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")
