"""Idempotency keys on the routes that make something other than a job."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update

from tests.support.fits import QUICK, problem
from tests.support.resources import HOOK_URL
from tests.support.series import DATES, create_series, get, rows
from volserve.app.access.store import create_key
from volserve.app.store.columns import DatabaseClock
from volserve.app.store.tables import keyed_requests

CREATIONS = {
    "series": rows(0, 60),
    "schedules": {"cron": "0 0 29 2 *", "tags": ["book"]},
    "portfolios": {"name": "fund", "positions": [{"series": "held", "value": 1}]},
    "webhooks": {"url": HOOK_URL, "paused": True},
    "series/held/adjustments": {"date": DATES[5], "kind": "skip"},
}
# They only read, or sending them twice is the same as sending them once.
NEED_NO_KEY = ("preview", "forecast", "risk", "option-inputs", "option-prices", "stress", "pause", "resume", "cancel")


@pytest.fixture
def client(serve):
    with serve(webhook_hosts="127.0.0.1").client() as client:
        create_series(client, name="held")
        yield client


def post(client, route, body, key="k"):
    return client.post(f"/v1/{route}", json=body, headers={"Idempotency-Key": key})


def count(client, route):
    return len(get(client, f"/v1/{route}")["items"])


def test_every_post_that_makes_something_declares_the_header(client):
    posts = {path: each["post"] for path, each in client.app.openapi()["paths"].items() if "post" in each}
    keyed = {path for path in posts if any(p["name"] == "Idempotency-Key" for p in posts[path].get("parameters", []))}
    assert [path for path in posts.keys() - keyed if not path.endswith(NEED_NO_KEY)] == []


def test_retries_at_once_make_one_and_get_the_same_answer(client):
    for route, body in CREATIONS.items():
        before = count(client, route)
        with ThreadPoolExecutor(4) as pool:
            answers = list(pool.map(post, [client] * 4, [route] * 4, [body] * 4, [route, f'"{route}"'] * 2))
        assert [each.status_code for each in answers] == [201] * 4
        assert len({(each.text, each.headers.get("location")) for each in answers}) == 1
        assert count(client, route) == before + 1


def test_a_retry_after_a_crash_finds_what_was_made(client, engine):
    for route, body in list(CREATIONS.items())[:4]:
        made, before = post(client, route, body, route).json(), count(client, route)
        with engine.begin() as connection:
            connection.execute(update(keyed_requests).values(status=None, held_until=DatabaseClock() - 1))
        assert post(client, route, body, route).json()["id"] == made["id"]
        assert count(client, route) == before


def test_a_key_is_bound_to_its_request_but_a_refusal_frees_it(client):
    assert "cron" in problem(post(client, "schedules", {"cron": "never", "tags": ["a"]}), 422)
    assert post(client, "schedules", CREATIONS["schedules"]).status_code == 201
    assert "different request" in problem(post(client, "schedules", {"cron": "0 1 * * *", "tags": ["a"]}), 422)


def test_a_quoted_key_is_the_bare_one_for_jobs_too(client):
    assert post(client, "fits", QUICK, "a-1").json()["id"] == post(client, "fits", QUICK, '"a-1"').json()["id"]


def test_another_team_has_its_own_keys(engine, serve):
    keys = [create_key(engine, team) for team in ("rates", "credit")]
    service = serve()
    assert len({post(service.client(key), "series", rows()).json()["id"] for key in keys}) == 2
