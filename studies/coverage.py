"""How often the richer models' 95% intervals hold the truth, over series simulated from the benchmark's values."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.series import RICHER, TRUTH, sample_of
from studies.calibration import KERNELS
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model
from volserve.estimation.warming import warm_up

METHODS = ("mcmc", "ml")


def replicate(model: Model, values: dict[str, float], length: int, seed: int) -> Counter[tuple[str, str]]:
    """For each method, whether it converged and which intervals hit. A missing interval is a miss."""
    sample, counts = sample_of(model, values, length, np.random.default_rng(seed)), Counter[tuple[str, str]]()
    for method in METHODS:
        fit = run_fit(sample, make_plan(sample, model, method=method, seed=seed))
        counts[method, "converged"] = fit.converged
        for name, each in fit.parameters.items():
            counts[method, name] = each.lower is not None and each.lower <= (TRUTH | values)[name] <= each.upper
    return counts


def cells(model: Model, method: str, counts: Counter[tuple[str, str]], replicates: int) -> str:
    shares = {name: counts[method, name] / replicates for name in model.parameter_names}
    least, mean = min(shares, key=shares.__getitem__), np.mean(list(shares.values()))
    return f"{counts[method, 'converged']} | {mean:.1%} | `{least}` {shares[least]:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(RICHER)}")
    parser.add_argument("--replicates", type=int, default=100, help="series for each model")
    parser.add_argument("--length", type=int, default=2000, help="returns in each series")
    parser.add_argument("--leverage", action="store_true", help="with t shocks and leverage")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    options = parser.parse_args()

    warm_up(KERNELS)
    print("| Model |", *(f"`{method}` converged | All intervals | The worst |" for method in METHODS))
    with ProcessPoolExecutor(options.processes, initializer=warm_up, initargs=[KERNELS]) as pool:
        for part in options.parts or RICHER:
            model, values = RICHER[part]
            model = replace(model, errors="t", leverage=True) if options.leverage else model
            # Each model has its own seeds, or all would share their luck.
            seeds = range(first := list(RICHER).index(part) * 10**6, first + options.replicates)
            counts = sum(pool.map(partial(replicate, model, values, options.length), seeds), Counter())
            print(f"| {part} |", *(f"{cells(model, m, counts, options.replicates)} |" for m in METHODS), flush=True)


if __name__ == "__main__":
    main()
