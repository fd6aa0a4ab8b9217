"""Whole default jobs on simulated returns: start-up, effective draws, maximum likelihood, and long series."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from arch import arch_model

from benchmarks.books import wait_until_idle
from benchmarks.machine import KERNELS, least_ess, peak_megabytes, running_service, seconds_of
from benchmarks.series import LENGTH, RICHER, request, richer_request
from tests.support.deployments import Embedded
from tests.support.fits import TRUTH, run
from volserve.estimation.model.laws import general_laws

SEEDS = (1, 2, 3)


def starts() -> None:
    with tempfile.TemporaryDirectory() as directory, Embedded(Path(directory), None, workers=1) as service:
        for state in ("Cold", "Warm"):
            began = time.perf_counter()
            service.start()
            ready = time.perf_counter() - began
            body = request("skew_ged", True, 500)
            first, second = (run(service.client, body)["result"]["cpu_seconds"] for _ in range(2))
            print(f"{state} start: ready in {ready:.1f} s; a fit then takes {first:.2f} CPU s, and again {second:.2f}")
            wait_until_idle(service)
            service.api.stop()


def library() -> None:
    """In new processes, with compiled kernels. The interpreter's shutdown is left out."""
    steps = {
        "A first fit of 3,000 returns": "",
        "With its summary": "fit.summary()",
    }
    start = f"import os, volserve; fit = volserve.fit(volserve.simulate({LENGTH}, {TRUTH}, seed=1).returns); "
    variables = os.environ | {"VOLSERVE_DATA_DIR": str(KERNELS.parent)}
    for title, step in steps.items():
        command = [sys.executable, "-W", "ignore", "-c", f"{start}\n{step}\nos._exit(0)"]
        print(f"{title}: {seconds_of(partial(subprocess.run, command, env=variables, check=True), 3):.1f} s")


def models() -> None:
    print(f"Medians over {len(SEEDS)} series of {LENGTH:,} returns")
    print(f"{'model':26}{'CPU s':>8}{'least ESS':>11}{'ESS / CPU s':>13}")
    with running_service(workers=1) as service:
        for leverage in (False, True):
            for errors in general_laws():
                results = [run(service.client, request(errors, leverage, seed=seed))["result"] for seed in SEEDS]
                seconds = statistics.median(result["cpu_seconds"] for result in results)
                ess = statistics.median(map(least_ess, results))
                rate = statistics.median(least_ess(result) / result["cpu_seconds"] for result in results)
                print(f"{errors + ' with leverage' * leverage:26}{seconds:8.2f}{ess:11.0f}{rate:13.0f}", flush=True)


def richer() -> None:
    laws, seeds = (("normal", False), ("t", True)), range(1, 6)
    print(f"Medians over {len(seeds)} series of {LENGTH:,} returns, for normal shocks and for t with leverage")
    print(f"{'model':22}", f"{'CPU s':>8}{'times':>7}{'at most':>9}{'least ESS':>11}" * len(laws))
    with running_service(workers=1) as service:
        # A first job of each process would compile its filter.
        for part in ("switching", "two factors"):
            run(service.client, richer_request(part, "normal", False, 0))
        for part in RICHER:
            cells = []
            for law in laws:
                # Each fit follows a basic one, so that a machine whose speed drifts affects both.
                pairs = [(request(*law, seed=seed), richer_request(part, *law, seed)) for seed in seeds]
                results = [[run(service.client, body)["result"] for body in pair] for pair in pairs]
                basic, seconds = np.array([[each["cpu_seconds"] for each in pair] for pair in results]).T
                times, ess = seconds / np.median(basic), np.median([least_ess(pair[1]) for pair in results])
                cells.append(f"{np.median(seconds):8.2f}{np.median(times):7.1f}{times.max():9.1f}{ess:11.0f}")
            print(f"{part:22}", "".join(cells), flush=True)


def likelihood() -> None:
    ours, theirs = [], []
    with running_service(workers=1) as service:
        for body in (request(seed=seed) | {"method": "ml"} for seed in range(9)):
            ours.append(run(service.client, body)["result"]["cpu_seconds"])
            theirs.append(seconds_of(lambda body=body: arch_model(np.array(body["returns"])).fit(disp="off"), 3))
    ml, garch = statistics.median(ours), statistics.median(theirs)
    print(f"ml takes {1e3 * ml:.0f} ms, and arch's GARCH(1,1) {1e3 * garch:.1f} ms: {ml / garch:.1f} times")


def against_arch() -> None:
    ours, theirs = [], []
    with running_service(workers=1) as service:
        for body in (request("t", True, 2500, seed) for seed in range(7)):
            ours.append(run(service.client, body)["result"]["cpu_seconds"])
            gjr = arch_model(np.array(body["returns"]), o=1, dist="t")
            theirs.append(seconds_of(partial(gjr.fit, disp="off"), 3))
    whole, point = statistics.median(ours), statistics.median(theirs)
    print(f"t with leverage takes {whole:.2f} s, and arch's GJR-t {1e3 * point:.0f} ms: {whole / point:.0f} times")


def lengths() -> None:
    cases = [("normal", False, length) for length in (2500, 25_000, 250_000)] + [
        ("t", True, 20_000),
        ("t", True, 250_000),
    ]
    for errors, leverage, length in cases:
        with running_service(workers=1) as service:
            idle, result = peak_megabytes(service), run(service.client, request(errors, leverage, length))["result"]
            print(
                f"{errors}{' with leverage' * leverage}, {length:,} returns: {result['cpu_seconds']:.2f} CPU s, ESS "
                f"{least_ess(result):.0f}; a worker holds {idle:.0f} MB idle, {peak_megabytes(service):.0f} at most",
                flush=True,
            )
