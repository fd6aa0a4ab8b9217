"""Start-up time, effective draws per CPU second and memory of whole default jobs, on simulated returns."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.machine import describe_machine, least_ess, peak_megabytes, running_service
from estimation.laws import LAWS
from estimation.model import Model
from estimation.simulation import simulate
from tests.support.deployments import Embedded
from tests.support.fits import run

# Near what daily equity returns give.
TRUTH = {"mu": 0.0, "phi": 0.98, "sigma": 0.17, "rho": -0.6, "df": 10.0, "nu": 1.6, "skew": -0.8}
LENGTH, LONG_LENGTH, SEEDS = 3000, 20_000, (1, 2, 3)


def request(errors: str, leverage: bool, length: int, seed: int) -> dict[str, Any]:
    model = Model(errors, leverage)
    truth = {name: TRUTH[name] for name in model.parameter_names}
    returns = simulate(model, truth, length, np.random.default_rng(seed)).returns.tolist()
    return {"returns": returns, "model": {"errors": errors, "leverage": leverage}, "seed": seed}


def time_starts() -> None:
    with tempfile.TemporaryDirectory() as directory, Embedded(Path(directory), None, workers=1) as service:
        for state in ("Cold", "Warm"):
            began = time.perf_counter()
            service.start()
            ready = time.perf_counter() - began
            body = request("skew_ged", True, 500, 1)
            first, second = (run(service.client, body)["result"]["cpu_seconds"] for _ in range(2))
            print(f"{state} start: ready in {ready:.1f} s; a fit then takes {first:.2f} CPU s, and again {second:.2f}")
            service.api.stop()


def time_fits() -> None:
    print(f"\nMedians over {len(SEEDS)} series of {LENGTH:,} returns")
    print(f"{'model':26}{'CPU s':>8}{'least ESS':>11}{'ESS / CPU s':>13}")
    with running_service(workers=1) as service:
        for leverage in (False, True):
            for errors in LAWS:
                results = [run(service.client, request(errors, leverage, LENGTH, seed))["result"] for seed in SEEDS]
                seconds = statistics.median(result["cpu_seconds"] for result in results)
                ess = statistics.median(map(least_ess, results))
                rate = statistics.median(least_ess(result) / result["cpu_seconds"] for result in results)
                print(f"{errors + ' with leverage' * leverage:26}{seconds:8.2f}{ess:11.0f}{rate:13.0f}", flush=True)


def measure_memory() -> None:
    with running_service(workers=1) as service:
        idle = peak_megabytes(service)
        run(service.client, request("t", True, LONG_LENGTH, 1))
        peak = peak_megabytes(service)
    print(f"\nA worker holds {idle:.0f} MB idle, and {peak:.0f} MB at most for {LONG_LENGTH:,} returns (t, leverage)")


if __name__ == "__main__":
    print(describe_machine(), end="\n\n")
    time_starts()
    time_fits()
    measure_memory()
