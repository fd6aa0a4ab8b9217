"""Postgres and Redis as operators really have them: pooled, replicated, encrypted, or meant for something else."""

import os
import subprocess
import time

import psycopg
import pytest
from sqlalchemy import text

from tests.support.deployments import Composed
from tests.support.fits import ENDLESS, QUICK, read, run, start
from tests.support.processes import Process, free_port, is_listening, program
from volserve.app.jobs.broker import BrokerError
from volserve.app.jobs.celery_broker import CeleryBroker
from volserve.app.settings import Settings, SetupError
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate, schema_fault

PGBOUNCER = """[databases]
* = host=127.0.0.1 port={postgres.port} user={postgres.user}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""


@pytest.fixture
def opened(request):
    def open_url(url):
        engine = open_database(Settings(database_url=url))
        request.addfinalizer(engine.dispose)
        return engine

    return open_url


def test_a_url_with_several_hosts_finds_the_one_that_answers(postgres, opened):
    url = postgres.create_database("hosts").replace("@", f"@127.0.0.1:{free_port()},")
    migrate(engine := opened(f"{url}?target_session_attrs=read-write"))
    assert schema_fault(engine) is None


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_is_not_utf8_is_named_as_the_cause(postgres, opened, encoding):
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE in_{encoding} TEMPLATE template0 ENCODING {encoding}")
    with pytest.raises(SetupError, match=f"encoding is {encoding}"):
        migrate(opened(postgres.url(f"in_{encoding.lower()}")))


@pytest.mark.parametrize("revision", ["0001", "9f3c2a"])
def test_another_programs_migrations_are_left_alone(empty_engine, revision):
    with empty_engine.begin() as connection:
        connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32))"))
        connection.execute(text("INSERT INTO alembic_version VALUES (:revision)"), {"revision": revision})
    with pytest.raises(SetupError, match="another program's"):
        migrate(empty_engine)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:secret@host/0?retry=1", "unknown parameter"),
        ("redis://:secret@host/zero", "must be like"),
        ("redis://:secret@host/0?socket_timeout=soon", "seconds"),
        ("redis://:secret@host/0?ssl_cert_reqs=none", "rediss://"),
        ("rediss://:secret@host/0?ssl_ca_certs=/no/such.pem", "does not exist"),
    ],
)
def test_a_brokers_url_is_checked_at_the_start(url, words):
    with pytest.raises(ValueError, match=words):
        Settings(broker_url=url)


def test_redis_over_tls_must_show_a_trusted_certificate_with_its_name(tmp_path, request):
    certificate, key, port = tmp_path / "certificate.pem", tmp_path / "key.pem", free_port()
    make = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=ours", "-keyout", key, "-out", certificate]
    subprocess.run(
        [program("openssl"), *make, "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True
    )
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", "0", "--tls-port", str(port), "--save", ""]
    command += ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    server = Process(command, tmp_path / "log", cwd=tmp_path)
    request.addfinalizer(server.kill)
    server.wait_until(lambda: is_listening(port))
    for url in (f"127.0.0.1:{port}/0", f"localhost:{port}/0?ssl_ca_certs={certificate}"):
        with pytest.raises(BrokerError, match="certificate"):
            CeleryBroker(f"rediss://{url}", None).publish("job")
    broker = CeleryBroker(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}&socket_timeout=5", None)
    broker.publish("job")
    assert broker.backlog() == 1


@pytest.mark.long
def test_behind_pgbouncer_a_long_job_keeps_its_lease(tmp_path, kernel_cache):
    with Composed(tmp_path, kernel_cache, workers=2, lease_seconds=2, sweep_seconds=0.5) as service:
        service.start_servers()
        port, as_user = free_port(), ["--user", "nobody"] * (os.geteuid() == 0)
        (tmp_path / "pgbouncer.ini").write_text(PGBOUNCER.format(postgres=service.postgres, port=port))
        pooler = service.launch("pgbouncer", [program("pgbouncer"), *as_user, "pgbouncer.ini"], {})
        pooler.wait_until(lambda: is_listening(port))
        service.settings["VOLSERVE_DATABASE_URL"] = f"postgresql://volserve@127.0.0.1:{port}/volserve"
        service.migrate()
        service.start_worker()
        service.start_api()
        job = start(service.client, ENDLESS)
        # psycopg prepares a statement on its sixth use.
        for _ in range(12):
            run(service.client, QUICK)
            time.sleep(0.6)
        assert (read(service.client, job)["status"], read(service.client, job)["attempts"]) == ("running", 1)
        assert "prepared statement" not in service.worker.output + service.api.output
