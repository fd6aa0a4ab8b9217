"""One team's limits, and what its flood leaves for the others."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.fits import QUICK, problem
from tests.support.processes import wait_until
from tests.support.series import create_series, get
from volserve.app.access.shares import BURST_SECONDS, TokenBucket
from volserve.app.access.store import create_key, named_teams, set_limits
from volserve.app.series import service as series_service


@pytest.fixture
def keys(engine):
    return [create_key(engine, team) for team in ("flood", "flood", "quiet")]


@given(st.floats(0.01, 50), st.lists(st.floats(0, 2), max_size=300))
def test_a_bucket_admits_no_more_than_its_rate_and_its_wait_is_enough(rate, gaps):
    bucket, now, admitted = TokenBucket(), 0.0, 0
    for gap in gaps:
        now += gap**8 / 100
        if wait := bucket.take(rate, now):
            assert replace(bucket).take(rate, now + wait * 1.001 + 1e-6) == 0
        admitted += not wait
    assert admitted <= max(rate * BURST_SECONDS, 1) + rate * now + 1e-6
    assert admitted >= min(len(gaps), int(rate * BURST_SECONDS))


def test_a_teams_keys_share_its_rate_and_other_teams_keep_theirs(serve, keys):
    service = serve(max_requests_per_second=0.001)
    first, second, other = map(service.client, keys)
    assert first.get("/v1/jobs").status_code == 200
    refusal = second.post("/v1/fits", json=QUICK)
    assert "0.001 requests a second" in problem(refusal, 429)
    assert 900 < int(refusal.headers["Retry-After"]) <= 1000
    assert [other.get("/v1/jobs").status_code, first.get("/health/live").status_code] == [200, 200]


def test_a_full_queue_refuses_new_work_but_no_retry_and_no_other_team(engine, serve, keys):
    set_limits(engine, replace(named_teams(engine)[0], max_queued_jobs=2))
    service = serve(max_queued_jobs=3)
    flood, _, other = map(service.client, keys)
    assert [get(each, "/v1/models")["limits"]["max_queued_jobs"] for each in (flood, other)] == [2, 3]

    def submit(client, key):
        return client.post("/v1/fits", json=QUICK, headers={"Idempotency-Key": key})

    first, _, refusal = (submit(flood, key) for key in "abc")
    assert "limit is 2" in problem(refusal, 429)
    assert int(refusal.headers["Retry-After"]) > 0
    assert submit(flood, "a").json()["id"] == first.json()["id"]
    assert [submit(other, key).status_code for key in "abcd"] == [202, 202, 202, 429]
    flood.post(f"{first.headers['Location']}/cancel")
    assert submit(flood, "c").status_code == 202


def test_a_run_counts_for_its_series_and_leaves_the_desk_its_room(serve):
    client = serve(max_queued_jobs=3).client()
    for _ in range(3):
        create_series(client, tag="book")
    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "tags": ["book"]})
    assert [client.post(f"/v1/schedules/{schedule['id']}/run").status_code for _ in range(2)] == [202, 429]
    assert client.post("/v1/fits", json=QUICK).status_code == 202


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_one_teams_slow_requests_take_only_its_own_threads(serve, keys, monkeypatch):
    entered, release = [], threading.Event()
    monkeypatch.setattr(series_service, "delete", lambda *_: entered.append(1) or release.wait(60))
    with serve().client(keys[0]) as client, ThreadPoolExecutor(60) as pool:
        flood = [pool.submit(client.delete, "/v1/series/any") for _ in range(60)]
        try:
            wait_until(lambda: len(entered) >= 16)
            assert client.get("/v1/series", headers={"Authorization": f"Bearer {keys[2]}"}).status_code == 200
            assert client.get(f"/v1/jobs/{'0' * 32}").status_code == 404
            assert len(entered) == 16
        finally:
            release.set()
        assert {each.result().status_code for each in flood} == {204}
