"""Metrics, logs, and what a result says of its origin."""

import hashlib
import json
import logging
import re
import struct

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import func, select

import volserve
from tests.support.fits import QUICK, RETURNS, TRUTH, problem, run, run_job
from tests.support.jobs import claim_job, queue_job
from tests.support.processes import wait_until
from tests.support.resources import MODELS
from tests.support.series import get
from volserve.app.jobs import counts
from volserve.app.jobs import service as job_service
from volserve.app.logs import JsonFormatter
from volserve.app.store.tables import job_counts


def scrape(client):
    """Gives a function that sums the samples with a name and labels."""
    samples = [s for family in text_string_to_metric_families(client.get("/metrics").text) for s in family.samples]
    return lambda name, **labels: sum(
        s.value for s in samples if s.name == f"volserve_{name}" and labels.items() <= s.labels.items()
    )


def test_the_metrics_follow_the_queue_and_outlive_the_jobs(engine, store, serve):
    client, jobs = serve().client(), [queue_job(engine) for _ in range(6)]
    claim_job(engine, jobs[0]).succeed({}, {})
    claim_job(engine, jobs[1]).fail("code", "detail")
    store.cancel(jobs[2].id)
    claim_job(engine, jobs[3])
    store.delete(jobs[0].id)
    total = scrape(client)
    assert (total("queue_depth", kind="fit", rank="desk"), total("queue_depth"), total("jobs_running")) == (2, 2, 1)
    assert 0 < total("queue_age_seconds") == total("queue_age_seconds", kind="fit")
    for outcome in ("succeeded", "failed", "cancelled"):
        assert total("jobs_ended_total", kind="fit", outcome=outcome) == 1
        assert total("job_seconds_bucket", outcome=outcome, le="1800.0") == 1
    assert total("job_seconds_sum", outcome="succeeded") > total("job_seconds_sum", outcome="cancelled") == 0


def test_merging_counts_keeps_their_totals(engine):
    for index in range(1001):
        with engine.begin() as connection:
            counts.add_counts(connection, [counts.Count.of_job("fit", "succeeded", [0.125, 3, 4000][index % 3])])
    before = set(counts.read_counts(engine))
    counts.merge_counts(engine)
    assert set(counts.read_counts(engine)) == before
    assert {(each.bound, each.jobs) for each in before} == {(0.25, 334), (5, 334), (None, 333)}
    with engine.connect() as connection:
        assert connection.scalar(select(func.count()).select_from(job_counts)) == 3


def test_requests_are_timed_by_route_and_workers_are_counted(client):
    before = scrape(client)
    run(client, QUICK)
    client.get("/v1/no-such-route")
    after, name = scrape(client), "request_seconds_count"
    for labels in ({"method": "POST", "route": "/v1/fits", "waits": "false"}, {"route": "other", "status": "404"}):
        assert after(name, **labels) == before(name, **labels) + 1
    assert after(name, route="/v1/fits/{id}", waits="true") > before(name, route="/v1/fits/{id}", waits="true")
    assert after("workers") == 1


def test_the_logs_are_json_that_ties_a_request_to_its_job_and_holds_no_secret(service, client):
    def lines():
        text = "".join(
            log.read_text() for log in service.directory.glob("*.log") if log.stem in ("serve", "api", "worker")
        )
        return [json.loads(line) for line in text.split("\n")[:-1]]

    answer = client.post("/v1/fits?wait=60", json=QUICK, headers={"X-Request-ID": "trace-7"})
    assert answer.headers["X-Request-ID"] == "trace-7"
    client.get("/v1/series?name=private-name"), client.get("/v1/private-name")
    made_up = client.get("/v1/jobs", headers={"Authorization": "Bearer volserve_leak", "X-Request-ID": "volserve_leak"})
    job_id, last = answer.json()["id"], made_up.headers["X-Request-ID"]
    wait_until(lambda: any(line.get("request_id") == last for line in lines()))
    wait_until(lambda: any(line.get("job_id") == job_id and "succeeded" in line["message"] for line in lines()))
    [request] = [line for line in lines() if line.get("request_id") == "trace-7"]
    assert (request["job_id"], request["route"], request["status"]) == (job_id, "/v1/fits", 202)
    assert not re.search(f"volserve_[0-9a-l]|private-name|{str(RETURNS[0])[:10]}", str(lines()))


@pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
def test_a_fault_is_logged_with_its_place_and_without_its_message(serve, monkeypatch, caplog):
    caplog.handler.setFormatter(JsonFormatter())
    monkeypatch.setattr(job_service, "page", lambda *_: float(f"position {1234 * 2}"))
    with caplog.at_level(logging.ERROR):
        answer = serve().client().get("/v1/jobs")
    assert "unexpected" in problem(answer, 500)
    line = json.loads(caplog.text)
    assert (line["request_id"], line["error"].endswith("ValueError")) == (answer.headers["X-Request-ID"], True)
    assert "list_jobs" in line["error"]
    assert "position 2468" not in caplog.text


@pytest.mark.parametrize(
    ("route", "options"),
    [("fits", {}), ("comparisons", {"models": MODELS}), ("backtests", {"start": 280, "fixed": {"phi": TRUTH["phi"]}})],
)
def test_a_result_records_all_that_repeats_it(client, route, options):
    url, result = run_job(client, f"/v1/{route}", {"returns": RETURNS, **options})
    provenance = result["provenance"]
    assert provenance["data_sha256"] == hashlib.sha256(struct.pack(f"<{len(RETURNS)}d", *RETURNS)).hexdigest()
    assert re.fullmatch(re.escape(volserve.__version__) + r"\+[0-9a-f]{12}", provenance["engine_version"])
    assert provenance["libraries"].keys() >= {"numba", "numpy", "scipy"}
    _, repeated = run_job(client, f"/v1/{route}", get(client, url)["request"] | {"returns": RETURNS})

    def numbers(each):
        kept = {name: each[name] for name in each.keys() - {"cpu_seconds", "unit_assumed"}}
        return re.sub(r'"fit_id": "\w+"', "", json.dumps(kept, sort_keys=True))

    assert numbers(repeated) == numbers(result)
