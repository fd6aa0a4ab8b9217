"""The schema's version: reading it and bringing it up to date."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, select

from app.settings import SetupError
from app.store.database import is_postgres

_MIGRATION_LOCK = int.from_bytes(b"volserve")


def migrate(engine: Engine) -> None:
    """Apply the missing migrations in one transaction. Concurrent callers take turns."""
    with engine.begin() as connection:
        if is_postgres(engine):
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        else:
            # The driver opens no transaction for DDL by itself.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        if _stored_revision(connection) not in (None, *_revisions()):
            raise SetupError("The database was migrated by a newer volserve. Upgrade this installation.")
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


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
    config.set_main_option("script_location", "migrations:.")
    return config


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]


def _stored_revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()
