"""The service around the engine: its overhead, its use of two cores, and its answers from a stored fit."""

import itertools
import statistics
import time
from functools import partial
from typing import Any

import numpy as np

import volserve
from benchmarks.machine import KERNELS, running_service, seconds_of
from benchmarks.series import request
from tests.support.deployments import Composed, Embedded
from tests.support.fits import finish, run, run_job, submit
from volserve.estimation.warming import warm_up

BOOK = 40


def post_and_wait(client: Any, body: dict[str, Any]) -> None:
    assert client.post("/v1/fits?wait=60", json=body).json()["status"] == "succeeded"


def overhead() -> None:
    body = request()
    warm_up(KERNELS)
    in_process = partial(volserve.fit, body["returns"], unit="percent", seed=body["seed"])
    for deployment in (Embedded, Composed):
        with running_service(deployment, workers=1) as service:
            over_http = partial(post_and_wait, service.client, body)
            gaps = [seconds_of(over_http) - seconds_of(in_process) for _ in range(21)]
        print(f"{deployment.__name__}: from POST to result, the service adds {1e3 * statistics.median(gaps):.0f} ms")


def cores() -> None:
    bodies = {
        "normal, 3,000 returns": request(),
        "t with leverage, 3,000": request("t", True),
        "normal, 25,000": request(length=25_000),
    }
    book = [request(seed=seed) for seed in range(BOOK)]
    with running_service(workers=1) as one, running_service(workers=2) as two:
        # The books come first, since they also let every worker finish loading.
        rates = [[_fits_a_minute(each.client, book) for each in (one, two)] for _ in range(3)]
        for name, body in bodies.items():
            pairs = [[seconds_of(partial(post_and_wait, each.client, body)) for each in (one, two)] for _ in range(9)]
            single, double = np.median(pairs, axis=0)
            print(f"One fit, {name}: {single:.2f} s on one core, {double:.2f} s on two: {single / double:.2f} times")
    warm_up(KERNELS)
    for name, body in bodies.items():
        in_process = partial(volserve.fit, body["returns"], seed=1, **body["model"])
        single, double = np.median([[seconds_of(partial(in_process, threads=n)) for n in (1, 2)] for _ in range(9)], 0)
        print(f"Without the service, {name}: {single:.2f} s and {double:.2f} s: {single / double:.2f} times")
    single, double = np.median(rates, axis=0)
    print(f"Fits a minute: {single:.0f} with one worker, {double:.0f} with two: {double / single:.2f} times")


def _fits_a_minute(client: Any, book: list[dict[str, Any]]) -> float:
    began = time.perf_counter()
    for job in [submit(client, body) for body in book][::-1][:2]:
        finish(client, job)
    return 60 * len(book) / (time.perf_counter() - began)


def answers() -> None:
    """The service keeps nothing between requests, so a first one costs the same as these."""

    def options(horizons: list[int]) -> dict[str, Any]:
        terms = itertools.product(horizons, np.linspace(80, 120, 100 // len(horizons)))
        return {"spot": 100, "options": [{"type": "call", "strike": strike, "horizon": h} for h, strike in terms]}

    asked = {
        "forecast, 20 steps": ("forecast", None),
        "risk, 1 period": ("risk", None),
        "risk, 10 periods": ("risk?horizon=10", None),
        "option inputs": ("option-inputs", None),
        "100 options at 63": ("option-prices", options([63])),
        "100 options at 21 to 252": ("option-prices", options([21, 63, 126, 252])),
        "diagnostics": ("diagnostics", None),
    }
    with running_service(workers=1) as service:
        client = service.client
        fits = {m: run(client, request(*m))["id"] for m in (("normal", False), ("t", True), ("skew_ged", False))}
        print(
            f"{'milliseconds':26}" + "".join(f"{errors + ' with leverage' * leverage:>18}" for errors, leverage in fits)
        )
        for name, (route, body) in asked.items():
            send = partial(client.request, "POST" if body else "GET", json=body)
            times = [
                seconds_of(lambda f=fit, r=route, s=send: s(f"/v1/fits/{f}/{r}").raise_for_status(), 7)
                for fit in fits.values()
            ]
            print(f"{name:26}" + "".join(f"{1e3 * each:18.0f}" for each in times))


def backtest() -> None:
    body = request(length=3500)
    with running_service(workers=1) as service:
        # The first backtest of a worker imports arch.
        first, whole = (run_job(service.client, "/v1/backtests", body)[1]["cpu_seconds"] for _ in range(2))
        windows = (body | {"returns": body["returns"][:day]} for day in range(1000, 3500, 250))
        fits = sum(run(service.client, each)["result"]["cpu_seconds"] for each in windows)
    print(f"A backtest of 2,500 days: {whole:.1f} CPU s ({first:.1f} for a worker's first); its ten fits: {fits:.1f}")
