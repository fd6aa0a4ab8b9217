"""Retries, against a service that is scripted to fail."""

import json
from email.utils import formatdate

import httpx
import pytest

from volserve import Client, JobError, ServiceError

EMPTY = ["result", "error", "parent_id", "series_id", "started_at", "finished_at", "pruned_at", "model_reason"]
JOB = dict.fromkeys(EMPTY) | {
    "id": "a" * 32,
    "kind": "fit",
    "status": "queued",
    "progress": 0,
    "request": {},
    "attempts": 0,
    "created_at": "2024-01-01T00:00:00Z",
}


def refusal(status, code="code", **headers):
    return httpx.Response(status, json={"detail": "The service's own words.", "code": code}, headers=headers)


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("time.sleep", taken.append)
    return taken


def scripted(*answers, **options):
    """The client, and the requests that it makes. The last answer repeats."""
    seen = []

    def answer(request):
        seen.append(request)
        given = answers[min(len(seen), len(answers)) - 1]
        if isinstance(given, BaseException):
            raise given
        return given if isinstance(given, httpx.Response) else httpx.Response(200, json=given)

    return Client("http://user:secret@service.invalid/below", transport=httpx.MockTransport(answer), **options), seen


def test_a_submission_is_repeated_under_one_key_and_another_gets_its_own(pauses):
    client, seen = scripted(httpx.ReadError("reset"), refusal(503), httpx.Response(502, text="<html>"), JOB)
    for _ in range(2):
        client.fit([1.0, 2.0], wait=False)
    keys = [request.headers["Idempotency-Key"] for request in seen]
    assert (len(keys), len(set(keys[:4])), len(set(keys))) == (5, 1, 2)
    assert {(request.url.path, request.content) for request in seen} == {("/below/v1/fits", b'{"returns":[1.0,2.0]}')}
    assert pauses == sorted(pauses)


def test_no_retry_comes_before_retry_after_in_either_form(pauses, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1e9)
    client, _ = scripted(*(refusal(429, **{"Retry-After": each}) for each in ("7", formatdate(1e9 + 40))), {})
    client.models()
    assert pauses == [7, 40]


@pytest.mark.parametrize(
    ("answer", "requests"),
    [
        (refusal(422), 1),
        (refusal(500), 1),
        (refusal(503), 9),
        (refusal(429, **{"Retry-After": "3600"}), 1),
        (httpx.ConnectError("refused"), 3),
        (httpx.Response(200, text="<html>"), 1),
    ],
)
def test_it_gives_up_with_an_error_that_holds_no_password(pauses, answer, requests):
    client, seen = scripted(answer)
    with pytest.raises(ServiceError, match=r"own words|service\.invalid/below") as raised:
        client.models()
    assert len(seen) == requests
    assert "secret" not in f"{raised.value} {client}"


def test_a_service_that_has_answered_is_waited_for_through_a_restart(pauses):
    client, _ = scripted({}, *[httpx.ConnectError("refused")] * 7, {"back": True})
    assert [client.models(), client.models()] == [{}, {"back": True}]


@pytest.mark.parametrize("fault", [httpx.ReadTimeout("slow"), refusal(503)])
def test_a_creation_that_may_have_arrived_is_repeated_under_the_same_key(pauses, fault):
    client, seen = scripted(fault, refusal(429), refusal(422))
    for _ in range(2):
        with pytest.raises(ServiceError, match="own words"):
            client.schedules.create("0 0 * * *", tags=["a"])
    keys = [request.headers["Idempotency-Key"] for request in seen]
    assert keys[0] == keys[1] == keys[2] != keys[3]


def test_a_deletion_whose_answer_was_lost_has_succeeded(pauses):
    client, seen = scripted(JOB, httpx.ReadError("reset"), refusal(404))
    job = client.jobs.get(JOB["id"])
    job.delete()
    with pytest.raises(ServiceError):
        job.delete()
    assert len(seen) == 4


def test_a_failed_job_raises_with_the_services_words():
    client, _ = scripted(JOB, JOB | {"status": "failed", "error": {"code": "time_limit", "detail": "Too slow."}})
    with pytest.raises(JobError, match="Too slow") as raised:
        client.fit([1.0])
    assert (raised.value.code, raised.value.job.status) == ("time_limit", "failed")


def test_control_c_cancels_a_job_that_the_caller_never_got():
    client, seen = scripted(JOB, KeyboardInterrupt(), JOB)
    with pytest.raises(KeyboardInterrupt):
        client.fit([1.0])
    assert seen[-1].url.path.endswith("/cancel")


@pytest.mark.parametrize("progress", [None, True])
def test_the_bar_is_shown_only_if_asked_for_or_on_a_terminal(progress, capsys):
    client, _ = scripted(JOB | {"status": "running", "progress": 0.4}, progress=progress)
    with pytest.raises(TimeoutError, match="still running"):
        client.fit([1.0], wait=False).wait(timeout=0.7)
    assert ("40%" in capsys.readouterr().err) == bool(progress)


@pytest.mark.parametrize("text", ["../series", "..", "", "a?wait=1#b"])
def test_an_id_stays_one_part_of_the_path(text):
    client, seen = scripted(JOB)
    client.jobs.get(text)
    assert (seen[0].url.raw_path.split(b"/")[:-1], seen[0].url.query) == ([b"", b"below", b"v1", b"jobs"], b"")


def test_a_newer_services_fields_and_kinds_are_kept():
    job = scripted(JOB | {"kind": "novelty", "colour": "red"})[0].jobs.get("a")
    assert json.loads(json.dumps(job.to_dict())) == JOB | {"kind": "novelty", "colour": "red"}
