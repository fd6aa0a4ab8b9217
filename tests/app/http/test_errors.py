"""Errors that are not about a fit's content, from both deployments."""

import json
import urllib.error
import urllib.request

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.fits import QUICK, problem

JSON = {"Content-Type": "application/json"}
LIMIT = 32 * 2**20

MALFORMED = {
    "cut short": (b'{"returns": [1, 2', "line 1, column 18"),
    "deep arrays": (b"[" * 19_000, "nested too deeply"),
    "many deep arrays": (b"[" + b",".join([b"[" * 500 + b"]" * 500] * 1000) + b"]", "nested too deeply"),
    "a record for each row": (json.dumps({"prices": [{"date": "", "close": 1}] * 10_000}).encode(), "flat arrays"),
    "deep objects": (b'{"model":' * 100_000, "nested too deeply"),
    "not UTF-8": (b'{"method": "\xff"}', "UTF-8 at byte 12"),
    "UTF-16": ('{"seed": 1}'.encode("utf-16"), "UTF-8"),
    "repeated field": (b'{"seed": 1, "seed": 2}', "`seed` appears twice"),
    "NUL in a name": (b'{"fixed": {"a\\u0000": 1}}', "not printable"),
    "surrogate in a name": (b'{"\\ud800": 1}', "not printable"),
    "huge name": (b'{"' + b"x" * 2**20 + b'": 1}', "too long"),
    "countless fields": (json.dumps(dict.fromkeys(range(5000))).encode(), "5,000 fields"),
}


@pytest.mark.long("composed")
@pytest.mark.parametrize("case", MALFORMED)
def test_malformed_json_is_explained(client, case):
    body, words = MALFORMED[case]
    assert words in problem(client.post("/v1/fits", content=body, headers=JSON), 400)


@pytest.mark.parametrize("body", [b"", b"null", b"[1, 2]", b'"text"', b"1", b"[" * 300 + b"]" * 300], ids=len)
def test_the_body_must_be_an_object(client, body):
    assert "body" in problem(client.post("/v1/fits", content=body, headers=JSON), 422)


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        ({}, "Content-Type: application/json"),
        ({"Content-Type": "application/x-www-form-urlencoded"}, "Content-Type: application/json"),
        (JSON | {"Content-Encoding": "gzip"}, "uncompressed"),
    ],
)
def test_the_body_must_be_declared_as_plain_json(client, headers, words):
    assert words in problem(client.post("/v1/fits", content=json.dumps(QUICK), headers=headers), 415)


def test_the_limit_on_a_body_is_counted_as_it_streams(client):
    def chunks(size):
        body = json.dumps(QUICK).encode().ljust(size)
        yield from (body[start : start + 2**20] for start in range(0, size, 2**20))

    assert client.post("/v1/fits", content=chunks(LIMIT), headers=JSON).status_code == 202
    assert "33,554,432 bytes" in problem(client.post("/v1/fits", content=chunks(LIMIT + 1), headers=JSON), 413)


def test_a_client_that_reads_only_after_sending_still_learns_of_the_limit(service):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="413") as refusal:
        opener.open(urllib.request.Request(f"{service.url}/v1/fits", b" " * 2 * LIMIT, JSON | service.credentials))
    refusal.value.close()


def test_an_unknown_route_points_to_the_docs(client):
    assert "/docs" in problem(client.get("/v1/fit"), 404)


def test_a_wrong_method_names_the_right_ones(client):
    answer = client.put(f"/v1/fits/{'0' * 32}")
    assert "DELETE, GET, HEAD" in problem(answer, 405)
    assert answer.headers["allow"] == "DELETE, GET, HEAD"


@pytest.mark.parametrize("job_id", ["0" * 32, "%00", "%ff", "%ED%A0%80", "x" * 5000, "' OR 1=1 --"], ids=len)
def test_an_unknown_id_is_not_found_on_every_route(client, job_id):
    routes = [("GET", ""), ("GET", "?wait=1"), ("GET", "/draws"), ("GET", "/volatility"), ("POST", "/cancel")]
    for method, suffix in [*routes, ("DELETE", "")]:
        assert "There is no fit" in problem(client.request(method, f"/v1/fits/{job_id}{suffix}"), 404)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("/v1/jobs/1?wait=nan", "`wait`"),
        ("/v1/jobs/1?wait=61", "60"),
        ("/v1/jobs/1?wait=-1", "`wait`"),
        ("/v1/jobs/1?wiat=5", "Did you mean `wait`?"),
        ("/v1/jobs?cursor=%00", "`next`"),
        ("/v1/jobs?limit=0", "`limit`"),
        (f"/v1/jobs?limit={'9' * 5000}", "`limit`"),
        ("/v1/jobs?status=done", "'succeeded'"),
        ("/v1/jobs?kind=%00", "'fit'"),
        ("/v1/jobs?created_from=yesterday", "ISO 8601"),
        ("/v1/fits/1/volatility?kind=forecast", "'filtered'"),
        ("/v1/fits/1/draws?format=xml", "'csv'"),
        ("/v1/series/1/returns?week_ends_on=monday", "only when `sampling` is weekly"),
        ("/v1/series/1/statistics?from_date=2024-01-02&to_date=2024-01-01", "Swap them"),
        ("/v1/models?format=csv", "Unknown query parameter"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_query_is_explained(client, url, words):
    assert words in problem(client.get(url), 422)


@settings(max_examples=60)
@given(
    st.sampled_from(["status", "kind", "cursor", "limit", "created_from", "created_before"]),
    st.text() | st.datetimes().map(lambda moment: f"{moment.isoformat()}+23:59"),
)
def test_no_query_breaks_a_list(service, name, value):
    assert service.client.get("/v1/jobs", params={name: value}).status_code in (200, 422)
