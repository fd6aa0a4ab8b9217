import time

import pytest
from sqlalchemy import select

from tests.support.fits import QUICK, problem
from volserve.app.access.records import KEY_DELAY_SECONDS
from volserve.app.access.store import all_keys, create_key, revoke_key
from volserve.app.store.tables import api_keys

on_sqlite = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)

FOREIGN = [
    {"Host": "rebound.example"},
    {"Host": "127.0.0.1.example:8000"},
    {"Host": "localhost.example"},
    {"Host": "rebound.example@127.0.0.1"},
    {"Host": "127.0.0.1:8000/x"},
    {"Host": "127.0.0.1:port"},
    {"Host": "0.0.0.0:8000"},
    {"Host": "[::1"},
    {"Host": ""},
    {"Origin": "https://page.example"},
    {"Origin": "null"},
    {"Origin": "http://127.0.0.1:3000"},
    {"Origin": "http://127.0.0.1:8000.example"},
    {"Sec-Fetch-Site": "cross-site"},
    {"Sec-Fetch-Site": "same-site"},
]
OWN = [
    {"Host": "localhost"},
    {"Host": "LocalHost:9000"},
    {"Host": "[::1]:8000", "Origin": "http://[::1]:8000"},
    {"Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"},
    {"Sec-Fetch-Site": "none"},
]


@on_sqlite
def test_without_keys_no_web_page_and_no_other_machine_is_served(serve):
    service = serve()
    client = service.client()
    for headers in FOREIGN:
        assert "volserve keys create" in problem(client.get("/v1/jobs", headers=headers), 403), headers
        assert client.post("/v1/fits", json=QUICK, headers=headers).status_code == 403
        # A link to the docs does no harm.
        assert client.get("/docs", headers=headers).status_code == (200 if "Sec-Fetch-Site" in headers else 403)
    assert "another machine" in problem(service.client(peer="192.0.2.1").get("/v1/jobs"), 403)
    assert [client.get("/v1/jobs", headers=headers).json()["items"] for headers in OWN] == [[]] * len(OWN)


@on_sqlite
def test_with_a_key_any_host_is_served(engine, serve):
    key = create_key(engine, "desk")
    client = serve().client(key, peer="192.0.2.1")
    for path in ("/health/live", "/docs", "/v1/jobs"):
        assert client.get(path, headers={"Host": "volserve.example"}).status_code == 200


def test_a_running_service_closes_with_its_first_key_and_never_opens_again(engine, serve):
    service = serve()
    assert service.client().get("/v1/jobs").status_code == 200
    key = create_key(engine, "desk")
    time.sleep(KEY_DELAY_SECONDS)
    assert [service.client(each).get("/v1/jobs").status_code for each in (None, key)] == [401, 200]
    revoke_key(engine, *all_keys(engine))
    time.sleep(KEY_DELAY_SECONDS)
    assert "revoked" in problem(service.client(key).get("/v1/jobs"), 401)
    assert serve().client().get("/v1/jobs").status_code == 401


@on_sqlite
def test_only_the_key_itself_opens_and_it_is_neither_stored_nor_echoed(engine, serve):
    key = create_key(engine, "desk")
    client, [stored] = serve().client(), all_keys(engine)
    wrong = [key, f"Basic {key}", "Bearer", f"Bearer {key}0", f"Bearer {key.upper()}", f"Bearer {stored.digest}"]
    for header in [*wrong, b"Bearer \xff"]:
        answer = client.get("/v1/jobs", headers={"Authorization": header})
        assert key not in problem(answer, 401)
        assert answer.headers["WWW-Authenticate"] == "Bearer"
    assert client.get("/v1/jobs", headers={"Authorization": f"bearer  {key}"}).status_code == 200
    with engine.connect() as connection:
        assert key[-20:] not in str(connection.execute(select(api_keys)).all())


@on_sqlite
def test_a_key_can_be_required_before_there_is_one(serve):
    client = serve(require_key=True).client()
    assert "volserve keys create" in problem(client.get("/v1/jobs"), 401)
    assert client.get("/health/live", headers={"Host": "api:8000"}).status_code == 200


@on_sqlite
def test_a_key_that_a_keyless_service_cannot_know_is_not_ignored(serve):
    assert "not known" in problem(serve().client("volserve_0").get("/v1/jobs"), 401)


@on_sqlite
@pytest.mark.parametrize("path", ["/static-offline-docs/../v1/jobs", "/health/live/..%2f..%2fv1/jobs", "/docs/v1/jobs"])
def test_a_public_prefix_leads_nowhere_else(serve, path):
    assert serve(require_key=True).client().get(path.replace("..", "%2e%2e")).status_code in (401, 404)
