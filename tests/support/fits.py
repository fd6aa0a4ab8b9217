"""Simulated series, and the steps of a fit over HTTP."""

import csv

import numpy as np

from tests.support.processes import wait_until
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model

TRUTH = {"mu": -0.3, "phi": 0.95, "sigma": 0.25}


def simulated_returns(length, seed=0):
    return simulate(Model(), TRUTH, length, np.random.default_rng(seed)).returns.tolist()


def business_days(count):
    return np.busday_offset("2020-01-06", np.arange(count)).astype(str).tolist()


RETURNS = simulated_returns(300)
# With every parameter fixed, a fit only filters and smooths.
QUICK = {"returns": RETURNS, "fixed": TRUTH}
# Runs for many minutes: a test must stop it.
ENDLESS = {"returns": simulated_returns(10_000), "sampler": "marginal_direct", "draws": 1_000_000}
# Long enough to be interrupted, short enough to be finished.
INTERRUPTIBLE = {"returns": simulated_returns(2000), "sampler": "marginal_direct", "draws": 8000, "seed": 5}


def submit(client, body, **options):
    answer = client.post("/v1/fits", json=body, **options)
    assert answer.status_code == 202, answer.text
    return answer.json()


def read(client, job, **params):
    return client.get(f"/v1/fits/{job['id']}", params=params).raise_for_status().json()


def finish(client, job):
    return wait_until(lambda: (latest := read(client, job, wait=30))["finished_at"] and latest, seconds=180)


def run(client, body):
    job = finish(client, submit(client, body))
    assert job["status"] == "succeeded", job["error"]
    return job


def start(client, body):
    """Submit a fit, and return once a worker has it."""
    job = submit(client, body)
    wait_until(lambda: read(client, job)["status"] == "running")
    return job


def run_job(client, route, body):
    """Any kind of job, to its end; its URL and its result."""
    answer = client.post(route, json=body, params={"wait": 60})
    assert answer.status_code == 202, answer.text
    url = answer.headers["Location"]
    job = wait_until(lambda: (job := client.get(url, params={"wait": 30}).json())["finished_at"] and job, seconds=180)
    assert job["status"] == "succeeded", job["error"]
    return url, job["result"]


def read_csv(answer):
    assert answer.headers["content-type"].startswith("text/csv"), answer.text
    return list(csv.DictReader(answer.text.splitlines()))


def problem(answer, status):
    """The detail of an error, which must have this status and the standard form."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = answer.json()
    assert body.keys() == {"type", "title", "status", "code", "detail"}
    assert body["status"] == status
    assert 0 < len(body["detail"]) < 1100
    return body["detail"]
