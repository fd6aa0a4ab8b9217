from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from tests.support.jobs import queue_job
from volserve.app.settings import Settings, SetupError
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate, schema_fault
from volserve.app.store.tables import REVISION, metadata


def test_the_migrations_make_the_tables_that_the_code_declares(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert MigrationContext.configure(connection).get_current_revision() == REVISION


def test_a_missing_schema_is_named_until_it_is_migrated(empty_engine):
    assert "volserve migrate" in schema_fault(empty_engine)
    migrate(empty_engine)
    assert schema_fault(empty_engine) is None


def test_migrating_again_keeps_the_data(engine, store):
    job = queue_job(engine)
    migrate(engine)
    assert store.get(job.id) == job


def test_migrations_at_once_take_turns(empty_engine):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(migrate, [empty_engine] * 4))
    assert schema_fault(empty_engine) is None


def test_a_migration_that_fails_leaves_nothing_half_made(empty_engine):
    with empty_engine.begin() as connection:
        connection.execute(text("CREATE TABLE workers (foreign_column INTEGER)"))
    with pytest.raises(Exception, match="already exists"):
        migrate(empty_engine)
    assert inspect(empty_engine).get_table_names() == ["workers"]


def test_a_newer_schema_is_left_alone(engine):
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    assert "newer" in schema_fault(engine)
    with pytest.raises(SetupError, match="newer"):
        migrate(engine)


def test_a_plain_url_of_a_socket_uses_psycopg(postgres):
    engine = open_database(Settings(database_url=postgres.socket_url("postgres")))
    with engine.connect() as connection:
        assert connection.scalar(text("SELECT inet_client_addr()")) is None
    assert engine.driver == "psycopg"
    engine.dispose()


def test_a_running_service_does_nothing_on_a_schema_that_has_become_newer(engine, store, serve):
    service, job = serve(), queue_job(engine)
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    service.work()
    assert store.get(job.id).status == "queued"
    assert service.client().get("/v1/jobs").status_code == 503
    assert "newer" in service.client().get("/health/ready").json()["detail"]
