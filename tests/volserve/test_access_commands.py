import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy import text

from tests.support.deployments import Embedded
from tests.support.fits import QUICK, problem, read, run
from tests.support.processes import environment, free_port
from volserve.app.access.store import all_keys, create_key
from volserve.app.settings import Settings, SetupError
from volserve.app.store.database import open_database
from volserve.app.store.schema import migrate
from volserve.listening import guarded


@pytest.fixture
def command(tmp_path):
    def run(*arguments, status=0, **variables):
        words = ["volserve", *arguments, "--data-dir", tmp_path / "data"]
        finished = subprocess.run(words, env=environment(**variables), capture_output=True, text=True, timeout=120)
        assert finished.returncode == status, finished.stderr
        assert len(finished.stderr.splitlines()) == bool(status)
        return finished.stderr if status else finished.stdout

    return run


@pytest.fixture
def manage(tmp_path, run_command, monkeypatch):
    """The same, in this process, for the commands that start nothing."""
    for name in [name for name in os.environ if name.startswith("VOLSERVE_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("volserve.app.logs.configure_logging", lambda _: None)

    def run(*arguments, status=0):
        ended = run_command(*arguments, "--data-dir", tmp_path / "data", status=status)
        assert len(ended.err.splitlines()) == bool(status)
        return ended.err if status else ended.out

    return run


def test_keys_are_made_listed_and_revoked_on_an_empty_store(manage):
    full, reading = manage("keys", "create", "Rates"), manage("keys", "create", "rates", "--read-only")
    assert re.fullmatch(r"volserve_[0-9a-f]{64}\n", full)
    manage("keys", "revoke", reading.strip())
    listed = manage("keys", "list")
    assert re.search(r"\n\w{12} +Rates +full +20\S+ +-\n\w{12} +Rates +read-only +20\S+ +20\S+\n", listed)
    assert full[9:21] not in listed
    assert "keys list" in manage("keys", "revoke", "0", status=1)
    assert "printable" in manage("keys", "create", "two\nlines", status=1)


def test_a_team_gets_limits_of_its_own_and_loses_them(manage):
    manage("keys", "create", "rates")
    manage("teams", "limit", "rates", "--queued-jobs", "7", "--requests-per-second", "2.5")
    assert re.search(r"rates +2.5 +7\n", manage("teams", "list"))
    manage("teams", "limit", "rates", "--reset", "--queued-jobs", "9")
    assert re.search(r"rates +- +9\n", manage("teams", "list"))
    assert "teams list" in manage("teams", "limit", "other", "--reset", status=1)


@pytest.mark.long
def test_the_first_key_takes_over_what_a_running_service_has_stored(manage, tmp_path, kernel_cache):
    with Embedded(tmp_path, kernel_cache, workers=1) as service:
        service.start()
        client, job = service.client, run(service.client, QUICK)
        # What a proxy on this machine adds.
        assert "another machine" in problem(client.get("/v1/jobs", headers={"X-Forwarded-For": "192.0.2.1"}), 403)
        key = manage("keys", "create", "rates").strip()
        with pytest.raises(httpx.HTTPStatusError, match="401"):
            read(client, job)
        assert client.post("/v1/series", content=b" " * 2**24).status_code == 401
        client.headers["Authorization"] = f"Bearer {key}"
        assert read(client, job) == job
        manage("keys", "revoke", all_keys(service.engine)[0].id)
        assert client.get("/v1/jobs").status_code == 401


def test_without_keys_the_service_refuses_to_listen_beyond_loopback(command):
    assert "volserve keys create" in command("serve", "--host", "0.0.0.0", "--port", str(free_port()), status=1)


def test_which_hosts_need_a_key(engine, tmp_path):
    settings = Settings(data_dir=tmp_path)
    assert not any(
        guarded(settings, engine, host).require_key for host in ("127.0.0.1", "127.0.0.2", "::1", "localhost")
    )
    for host in ("0.0.0.0", "::", "", "0", "192.0.2.1"):
        with pytest.raises(SetupError, match="keys create"):
            guarded(settings, engine, host)
    create_key(engine, "desk")
    assert guarded(settings, engine, "0.0.0.0").require_key


def test_a_database_that_is_down_leaves_the_service_closed():
    settings = Settings(database_url=f"postgresql://user@127.0.0.1:{free_port()}/name")
    assert guarded(settings, open_database(settings), "0.0.0.0").require_key


def test_first_keys_made_at_once_go_to_different_teams(engine):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda team: create_key(engine, team), "abcabc"))
    assert sorted({(key.team.name, key.team.id) for key in all_keys(engine)}, key=lambda team: team[1])[2][1] == 3
    assert len({key.team for key in all_keys(engine)}) == 3


@pytest.mark.long
def test_no_command_starts_on_a_schema_that_it_does_not_know(command, postgres):
    url = postgres.create_database("from_the_future")
    engine = open_database(Settings(database_url=url))
    migrate(engine)
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    engine.dispose()
    variables = {"VOLSERVE_DATABASE_URL": url, "VOLSERVE_BROKER_URL": f"redis://127.0.0.1:{free_port()}"}
    for words in (
        ["serve", "--port", str(free_port())],
        ["worker"],
        ["scheduler"],
        ["migrate"],
        ["keys", "create", "x"],
    ):
        assert "newer volserve" in command(*words, status=1, **variables)
