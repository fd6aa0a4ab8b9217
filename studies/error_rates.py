"""Whether the papers' tests and standard errors are what they claim, on simulated returns."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from studies.papers.common import estimate, fit, load_kernels, point_of
from volserve.estimation.data.reading import from_returns
from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.observations import observe
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.point.score_tests import second_lag_test
from volserve.estimation.model.specification import Model

MODEL, TRUTH, LEVEL = Model(), {"mu": 0.0, "phi": 0.95, "sigma": 0.26}, 0.05


def simulated(length: int, seed: int) -> Sample:
    return from_returns(simulate(MODEL, TRUTH, length, np.random.default_rng(seed)).returns)


def false_alarms(seed: int) -> dict[str, bool]:
    sample, rng = simulated(2000, seed), np.random.default_rng(seed)
    walk = from_returns(np.exp(rng.normal(0, 0.1, 2000).cumsum() / 2) * rng.standard_normal(2000))
    found = {method: estimate(sample, MODEL, seed, method=method) for method in ("gmm", "log_garch", "ml")}
    unit_root = estimate(walk, MODEL, seed, method="log_garch").details.tests.get("unit_root")
    lag = second_lag_test(observe(sample, MODEL), MODEL, point_of(found["ml"].parameters), MODEL.parameters)
    tests = {"J": found["gmm"].details.tests["j"], "second lag": lag, "unit root": unit_root}
    misses = {
        f"{method}'s interval of {name}": each.sd is not None and not each.lower < TRUTH[name] < each.upper
        for method, inference in found.items()
        for name, each in inference.parameters.items()
    }
    return {name: bool(test and test.p_value < LEVEL) for name, test in tests.items()} | misses


def evidence_scores(seed: int) -> dict[str, float]:
    """Each estimate's distance from the default sampler's, in their standard errors."""
    sample, scores = simulated(500, seed), {}
    grid = fit(sample, MODEL, seed, draws=20_000).log_marginal_likelihood
    for sampler, draws in {"mixture": 10_000, "multi_move": 40_000, "single_move": 100_000}.items():
        figures = fit(sample, MODEL, seed, sampler=sampler, draws=draws).details.figures
        for name in figures.keys() & {"chib", "gelfand_dey"}:
            scores[f"{sampler}, {name}"] = (figures[name].estimate - grid.value) / np.hypot(figures[name].mcse, grid.se)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300, help="a tenth as many for the marginal likelihoods")
    count = parser.parse_args().replications
    load_kernels()
    with ProcessPoolExecutor(initializer=load_kernels) as pool:
        alarms = list(pool.map(false_alarms, range(count)))
        print(f"Rejections of the truth at {LEVEL:.0%}, over {count} series of 2,000 returns")
        for name in alarms[0]:
            print(f"  {name}: {np.mean([each[name] for each in alarms]):.1%}", flush=True)
        scores = list(pool.map(evidence_scores, range(count // 10)))
    print("Marginal likelihoods against the default sampler's, in standard errors, on 500 returns")
    for name in sorted(set().union(*scores)):
        own = np.array([each[name] for each in scores if name in each])
        print(f"  {name}: mean {own.mean():+.2f}, root mean square {np.sqrt(np.mean(own**2)):.2f}, of {own.size}")


if __name__ == "__main__":
    main()
