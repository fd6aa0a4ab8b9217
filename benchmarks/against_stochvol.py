"""Effective draws of the worst parameter per CPU second: whole default jobs, beside an installed stochvol."""

import argparse
import shutil
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.machine import describe_machine, running_service
from tests.support.fits import run
from volserve.estimation.inference.convergence import diagnose

SERIES = ("ksc", "jpy_daily", "sp500")
# Each model, and stochvol's sampler for it.
MODELS = {
    ("normal", False): "svsample",
    ("t", False): "svtsample",
    ("normal", True): "svlsample",
    ("t", True): "svtlsample",
    ("skew_ged", False): None,
}


@dataclass(frozen=True)
class Run:
    ess: float
    seconds: float

    @property
    def rate(self) -> float:
        return self.ess / self.seconds

    @classmethod
    def mean_of(cls, runs: list["Run"]) -> "Run":
        return cls(statistics.mean(each.ess for each in runs), statistics.mean(each.seconds for each in runs))


def least_ess(parameters: list[np.ndarray]) -> float:
    """The one estimator for both sides. Each parameter's draws are shaped (chains, draws)."""
    return min(diagnose(chains).mean_ess for chains in parameters)


def run_ours(client: Any, returns: np.ndarray, request: dict[str, Any], seed: int) -> Run:
    job = run(client, {"returns": returns.tolist(), **request, "seed": seed})
    draws = client.get(f"/v1/fits/{job['id']}/draws").json()["parameters"]
    return Run(least_ess([np.array(chains) for chains in draws.values()]), job["result"]["cpu_seconds"])


def run_stochvol(returns: np.ndarray, sampler: str, seed: int, corrected: bool) -> Run:
    with tempfile.TemporaryDirectory() as directory:
        given, draws = Path(directory, "returns"), Path(directory, "draws")
        np.savetxt(given, returns)
        command = ["Rscript", Path(__file__).with_name("stochvol.R"), given, sampler, str(seed), draws]
        command.append(str(corrected).upper())
        seconds = float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
        return Run(least_ess([column[None] for column in np.loadtxt(draws, delimiter=",", skiprows=1).T]), seconds)


def stochvol_version() -> str | None:
    if not shutil.which("Rscript"):
        return None
    command = ["Rscript", "-e", 'cat(format(packageVersion("stochvol")))']
    return subprocess.run(command, capture_output=True, text=True).stdout or None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help=f"a folder with {', '.join(SERIES)} as CSV files of date and return")
    parser.add_argument("--peer-seeds", type=int, default=1, help="runs of stochvol on each series; 0 for none")
    parser.add_argument("--seeds", type=int, default=5, help="runs of ours on each series")
    parser.add_argument("--mixture", action="store_true", help="that sampler, and stochvol with its exact correction")
    options = parser.parse_args()
    if missing := [name for name in SERIES if not (options.cases / f"{name}.csv").is_file()]:
        parser.error(f"{options.cases} lacks {missing[0]}.csv")
    series = {name: np.loadtxt(options.cases / f"{name}.csv", delimiter=",", skiprows=1, usecols=1) for name in SERIES}
    version = stochvol_version() if options.peer_seeds else None
    print(describe_machine())
    print(f"stochvol {version}" if version else "stochvol is not installed or not asked for: this is our side only.")
    print(
        "\n| Model | Series | CPU s | ESS | ESS / s | stochvol: CPU s | ESS | ESS / s | Times |\n" + "| --- " * 9 + "|"
    )

    rates, ratios = {}, {}
    with running_service(workers=1) as service:
        for (errors, leverage), sampler in MODELS.items():
            request = {"model": {"errors": errors, "leverage": leverage}}
            if options.mixture:
                if not sampler:
                    continue
                request["sampler"] = "mixture"
                # The first use of a sampler loads its kernels.
                run_ours(service.client, series[SERIES[0]], request | {"draws": 200}, 1)
            model = errors + " with leverage" * leverage
            for name, returns in series.items():
                ours = Run.mean_of([run_ours(service.client, returns, request, 1 + k) for k in range(options.seeds)])
                rates.setdefault(model, []).append(ours.rate)
                cells = [model, name, f"{ours.seconds:.3f}", f"{ours.ess:.0f}", f"{ours.rate:.0f}", "", "", "", ""]
                if version and sampler:
                    peer = Run.mean_of(
                        [run_stochvol(returns, sampler, 1 + k, options.mixture) for k in range(options.peer_seeds)]
                    )
                    ratios.setdefault(model, []).append(ours.rate / peer.rate)
                    times = f"{ratios[model][-1]:.{1 if options.mixture else 0}f}"
                    cells[5:] = f"{peer.seconds:.1f}", f"{peer.ess:.0f}", f"{peer.rate:.1f}", times
                print(f"| {' | '.join(cells)} |", flush=True)

    print("\nGeometric means over the series")
    for model, each in ratios.items():
        print(f"{model}: {statistics.geometric_mean(each):,.1f} times stochvol")
    if "skew_ged" in rates:
        cost = statistics.geometric_mean(rates["normal"]) / statistics.geometric_mean(rates["skew_ged"])
        print(f"skew_ged: {cost:.1f} times the cost of normal per effective draw")


if __name__ == "__main__":
    main()
