"""The budgets of heavy requests. What they achieve in seconds and megabytes is in benchmarks/load.py."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.requests import ClientDisconnect

from tests.support.fits import QUICK
from tests.support.processes import wait_until
from tests.support.series import get
from volserve.app.access.allowances import Budgets, RequestAllowance
from volserve.app.access.pools import Pool
from volserve.app.access.shares import Share
from volserve.app.settings import Settings

pytestmark = pytest.mark.long("postgres")

MEGABYTE = 2**20
SETTINGS = Settings(max_read_bytes=100 * MEGABYTE)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 14)), max_size=80))
def test_a_pool_keeps_its_capacity_and_the_order_of_coming(steps):
    pool, queue = Pool(10), []
    for who, amount in steps:
        if not amount or pool.held_by(who):
            pool.release(who)
            queue = [each for each in queue if each != who]
            continue
        queue += [] if who in queue else [who]
        if pool.take(who, amount):
            assert queue.pop(0) == who
        held = list(filter(None, map(pool.held_by, range(6))))
        assert sum(held) <= 10 or len(held) == 1


def test_memory_is_shared_by_all_teams_and_a_light_request_never_waits():
    budgets = Budgets.of(SETTINGS)
    first, second, light = (RequestAllowance(Share.of(SETTINGS), budgets) for _ in range(3))
    first.reserve(80 * MEGABYTE)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(second.reserve, 80 * MEGABYTE)
        wait_until(lambda: budgets.memory.is_wanted)
        light.reserve(MEGABYTE)
        assert not waiting.done()
        first.close()
    assert budgets.memory.held_by(second) == 80 * MEGABYTE


def test_one_teams_files_leave_a_reader_for_another_team():
    budgets, busy, done = Budgets.of(SETTINGS), Share.of(SETTINGS), threading.Event()
    reading = []

    def read(share):
        with RequestAllowance(share, budgets).reader():
            reading.append(share)
            done.wait()

    with ThreadPoolExecutor(13) as pool:
        for share in [busy] * 12 + [other := Share.of(SETTINGS)]:
            pool.submit(read, share)
        try:
            wait_until(lambda: len(reading) == 2)
            assert sorted(map(id, reading)) == sorted(map(id, [busy, other]))
        finally:
            done.set()


@pytest.mark.parametrize("route", ["risk?paths=262144&horizon=20", "forecast?horizon=500", "option-prices"])
def test_a_heavy_read_ends_at_its_next_step_once_its_caller_has_gone(serve, monkeypatch, route):
    service = serve()
    client = service.client()
    url = f"/v1/fits/{get(client, '/v1/fits', 'POST', json=QUICK)['id']}/{route}"
    service.work()
    steps, usual = [], RequestAllowance.checkpoint

    def checkpoint(self):
        self.is_abandoned = len(steps) == 3
        try:
            usual(self)
        except ClientDisconnect:
            steps.append("stopped")
            raise
        steps.append("went on")

    monkeypatch.setattr(RequestAllowance, "checkpoint", checkpoint)
    body = {"spot": 100, "unit": "percent", "options": [{"type": "put", "strike": 95, "horizon": 60}]}
    with pytest.raises(AssertionError, match="did not receive any response"):
        get(client, url, "POST", json=body) if route == "option-prices" else get(client, url)
    assert steps == [*["went on"] * 3, "stopped"]


def test_many_edits_of_schedules_at_once_all_succeed(serve):
    client = serve().client()
    url = client.post("/v1/schedules", json={"cron": "0 0 29 2 *", "tags": ["a"]}).headers["location"]
    edits = [{"name": "night"}, {"tags": ["b"]}, {"paused": True}, {"cron": "0 1 29 2 *"}] * 8
    # Entered, the client serves all requests on one event loop, as a server does.
    with client, ThreadPoolExecutor(32) as pool:
        assert set(pool.map(lambda edit: client.patch(url, json=edit).status_code, edits)) == {200}
    stored = get(client, url)
    assert all(edit.items() <= stored.items() for edit in edits)
