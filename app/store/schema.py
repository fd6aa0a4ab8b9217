"""The schema's version: reading it and bringing it up to date."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, exc, func, insert, inspect, select, text

from volserve.app.settings import Settings, SetupError
from volserve.app.store.database import DATABASE_ERRORS, first_line, is_postgres, open_database
from volserve.app.store.tables import REVISION, bundles, retention

logger = logging.getLogger(__name__)

NEW_STORES_CHAINS_DAYS = 30
_MIGRATION_LOCK = int.from_bytes(b"volserve")


def migrate(engine: Engine, revision: str = "head") -> None:
    """Apply the missing migrations in one transaction. Concurrent callers take turns."""
    with engine.begin() as connection:
        if is_postgres(engine):
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        else:
            # The driver opens no transaction for DDL by itself.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        _refuse_unknown(connection)
        config = alembic_config()
        config.attributes["connection"] = connection
        is_new = _stored_revision(connection) is None
        command.upgrade(config, revision)
        if is_new and _stored_revision(connection) == REVISION:
            connection.execute(insert(retention).values(scheduled_chains_days=NEW_STORES_CHAINS_DAYS))


def refuse_unknown_schema(engine: Engine) -> None:
    """A database that is down or not yet migrated is waited for, and not refused."""
    with suppress(*DATABASE_ERRORS), engine.connect() as connection:
        _refuse_unknown(connection)


def is_empty(engine: Engine) -> bool:
    with engine.connect() as connection:
        return _stored_revision(connection) is None


@contextmanager
def opened_for_a_command(settings: Settings) -> Iterator[Engine]:
    """A failure of the database becomes one line."""
    engine = open_database(settings)
    try:
        yield engine
    except exc.DBAPIError as error:
        source = "VOLSERVE_DATABASE_URL" if settings.database_url else settings.data_dir
        raise SetupError(f"Cannot use the database: {first_line(error)}. Check {source}.") from None
    finally:
        engine.dispose()


def schema_fault(engine: Engine) -> str | None:
    """What is wrong with the schema, and the remedy; None when it is the one that this release expects."""
    with engine.connect() as connection:
        stored = _stored_revision(connection)
    if stored == _revisions()[0]:
        return None
    if stored is None or stored in _revisions():
        return "The database's schema is missing or out of date: run `volserve migrate`."
    return "The database was migrated by a newer volserve: upgrade this installation."


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", "volserve.migrations:.")
    return config


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]


def _refuse_unknown(connection: Connection) -> None:
    stored = _stored_revision(connection)
    if stored is not None and not inspect(connection).has_table(bundles.name):
        raise SetupError(
            "The database's `alembic_version` is another program's: it has none of volserve's tables. Give volserve a "
            "database of its own."
        )
    if stored not in (None, *_revisions()):
        raise SetupError("The database was migrated by a newer volserve. Upgrade this installation.")
    if is_postgres(connection.engine) and (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        fault = (
            f"The database's encoding is {encoding}, which cannot hold every name. Make one with `createdb --encoding "
            "UTF8 --template template0`"
        )
        # What an earlier release stored there must still open.
        if stored is None:
            raise SetupError(f"{fault}.")
        logger.warning("%s, and restore a backup into it.", fault)


def _stored_revision(connection: Connection) -> str | None:
    return next(iter(MigrationContext.configure(connection).get_current_heads()), None)
