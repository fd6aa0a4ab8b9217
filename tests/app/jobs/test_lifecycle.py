"""A job's life over HTTP, in both deployments. The service has one worker."""

import json
import secrets
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from tests.support.fits import ENDLESS, QUICK, RETURNS, finish, problem, read, run, start, submit
from tests.support.processes import wait_until


def test_a_post_answers_with_the_job_and_where_to_find_it(client):
    answer = client.post("/v1/fits", json=QUICK)
    job = answer.json()
    assert (answer.status_code, job["status"], job["result"]) == (202, "queued", None)
    assert (answer.headers["location"], answer.headers["retry-after"]) == (f"/v1/fits/{job['id']}", "1")
    ended = client.get(answer.headers["location"], params={"wait": 60})
    assert ended.json()["status"] == "succeeded"
    assert "retry-after" not in ended.headers
    assert client.get(f"/v1/jobs/{job['id']}").json() == ended.json()


def test_a_post_can_wait_for_the_result(client):
    assert submit(client, QUICK, params={"wait": 60})["result"]["observations"] == len(RETURNS)


def test_a_running_job_shows_progress_and_has_no_tables_yet(client):
    job = start(client, ENDLESS)
    assert 0 < wait_until(lambda: read(client, job)["progress"]) < 1
    answer = client.get(f"/v1/fits/{job['id']}?wait=0.1")
    assert (answer.json()["status"], answer.headers["retry-after"]) == ("running", "1")
    assert "still running" in problem(client.get(f"/v1/fits/{job['id']}/volatility"), 409)


def test_cancelling_stops_a_running_job_and_a_queued_one(client):
    running, queued = start(client, ENDLESS), submit(client, ENDLESS)
    for job in (queued, running, running):
        assert client.post(f"/v1/fits/{job['id']}/cancel").json()["status"] == "cancelled"
    run(client, QUICK)
    assert [read(client, job)["attempts"] for job in (running, queued)] == [1, 0]
    assert "was cancelled" in problem(client.get(f"/v1/fits/{running['id']}/draws"), 409)


def test_a_finished_job_cannot_be_cancelled(client):
    job = run(client, QUICK)
    assert "already succeeded" in problem(client.post(f"/v1/jobs/{job['id']}/cancel"), 409)
    assert read(client, job) == job


def test_deleting_a_running_job_frees_its_worker_and_its_waiters(client):
    url = f"/v1/fits/{start(client, ENDLESS)['id']}"
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.get, url, params={"wait": 60})
        assert client.get(url, params={"wait": 0.2}).json()["status"] == "running"
        assert client.delete(url).status_code == 204
        assert "deleted" in problem(waiting.result(timeout=30), 404)
    run(client, QUICK)


def test_hundreds_of_waiting_requests_hold_no_thread_and_no_connection(service, client):
    job = start(client, ENDLESS)
    key = "".join(f"{name}: {value}\r\n" for name, value in service.credentials.items())
    with ExitStack() as stack:
        waiters = [stack.enter_context(socket.create_connection(("127.0.0.1", service.port), 30)) for _ in range(200)]
        for waiter in waiters:
            waiter.sendall(f"GET /v1/fits/{job['id']}?wait=60 HTTP/1.1\r\nHost: 127.0.0.1\r\n{key}\r\n".encode())
        # With a thread or a connection each, these would wait behind the 200, which would then not see the end.
        assert read(client, job, wait=0.5)["status"] == "running"
        assert psutil.Process(service.api.popen.pid).num_threads() < 60
        client.post(f"/v1/fits/{job['id']}/cancel")
        for waiter in waiters:
            received = b""
            while b'"status"' not in received:
                received += waiter.recv(65536)
            assert b'"status":"cancelled"' in received


def test_retries_with_one_key_give_one_job_even_at_once_and_without_a_seed(client):
    headers = {"Idempotency-Key": secrets.token_hex()}
    with ThreadPoolExecutor(8) as pool:
        jobs = list(pool.map(lambda _: submit(client, QUICK, headers=headers), range(8)))
    assert len({(job["id"], job["request"]["seed"]) for job in jobs}) == 1
    ended = finish(client, jobs[0])
    respelt = json.dumps({"fixed": dict(reversed(QUICK["fixed"].items())), "returns": RETURNS}, indent=2)
    retry = client.post("/v1/fits", content=respelt, headers=headers | {"Content-Type": "application/json"})
    assert (retry.status_code, retry.json()) == (202, ended)


@pytest.mark.parametrize("change", [{"seed": 2}, {"returns": [*RETURNS[:-1], 0.5]}], ids=["option", "data"])
def test_a_key_is_refused_with_another_body(client, change):
    headers = {"Idempotency-Key": secrets.token_hex()}
    job = submit(client, QUICK, headers=headers)
    assert job["id"] in problem(client.post("/v1/fits", json=QUICK | change, headers=headers), 422)


@pytest.mark.parametrize("key", [b"", b"k" * 256, b"caf\xe9", b"a\tb"], ids=["empty", "long", "not ASCII", "tab"])
def test_an_unusable_key_is_refused(client, key):
    assert "`Idempotency-Key`" in problem(client.post("/v1/fits", json=QUICK, headers={"Idempotency-Key": key}), 422)


@pytest.mark.parametrize("url", ["/v1/jobs", "/v1/fits"])
def test_pages_hold_each_job_once_newest_first_while_more_arrive(client, url):
    jobs = [submit(client, QUICK) for _ in range(6)]
    params, pages = {"created_from": jobs[0]["created_at"], "limit": 2}, []
    while not pages or params["cursor"]:
        page = client.get(url, params=params).json()
        pages.append([job["id"] for job in page["items"]])
        params["cursor"] = page["next"]
        submit(client, QUICK)
    assert pages == [[jobs[row + 1]["id"], jobs[row]["id"]] for row in (4, 2, 0)]


def test_a_list_is_filtered(client):
    succeeded, running, queued = run(client, QUICK), start(client, ENDLESS), submit(client, QUICK)

    def listed(**filters):
        page = client.get("/v1/jobs", params={"created_from": succeeded["created_at"], **filters}).json()
        return [job["id"] for job in page["items"]]

    assert listed(status="running") == [running["id"]]
    assert listed(status="queued", kind="fit") == [queued["id"]]
    assert listed(created_before=running["created_at"]) == [succeeded["id"]]
