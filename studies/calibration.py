"""Simulation-based calibration of the default sampler (Talts and others, 2018).

Draw parameters from the prior, simulate returns, and fit them. If the posterior is right, the true value's rank among
the draws is uniform. The log-likelihood's rank tests all parameters jointly, and the true log-variance must lie in
the smoothed 95% band 95% of the time.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.grid.likelihood import FAST, GridModel
from volserve.estimation.filters.observations import observe
from volserve.estimation.fitting.recommending import FACTOR_PRIORS
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.laws import general_laws
from volserve.estimation.model.priors import Normal, Prior, Uniform
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.warming import warm_up

KERNELS = Path(__file__).parents[1] / ".volserve" / "kernels"
# mu's default depends on the data, so it cannot generate them. Below 0.7, nu gives series unlike any market's.
OWN_PRIORS: dict[str, Prior] = {
    "mu": Normal(0, 1),
    "nu": Uniform(0.7, 4),
    "range_bias": Normal(-0.7, 0.5),
    "rv_bias": Normal(0, 0.5),
}
# What `auto` can choose. A simulated range has no trend.
_BASE = Model("skew_t", leverage=True, mean="zero")
RECOMMENDED = [
    _BASE,
    replace(_BASE, range=True, range_trend="none"),
    replace(_BASE, realized_variance=True, realized_variance_error="dependent"),
    replace(_BASE, volatility="two_factor"),
]
RANKED_DRAWS, BINS = 99, 10
# The chance that a correct sampler fails the whole study.
FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Replicate:
    ranks: dict[str, int]
    # The share of days on which the smoothed band holds the true volatility.
    coverage: float
    converged: bool


def draw_parameters(model: Model, priors: dict[str, Prior], rng: np.random.Generator) -> dict[str, float]:
    """From the priors, cut to the parameters' ranges and to the model's conditions."""
    while True:
        truth: dict[str, float] = {}
        for p in model.parameters:
            while not p.lower <= truth.get(p.name, np.nan) <= p.upper:
                truth[p.name] = float(p.prior_link.inverse(priors[p.name].value(rng.standard_normal(1)))[0])
        if model.admits({name: np.array([value]) for name, value in truth.items()})[0]:
            return truth


def replicate(model: Model, length: int, seed: np.random.SeedSequence) -> Replicate:
    rng = np.random.default_rng(seed)
    priors = {p.name: OWN_PRIORS.get(p.name) or p.default_prior for p in model.parameters}
    priors |= FACTOR_PRIORS if model.process.constrained else {}
    truth = draw_parameters(model, priors, rng)
    simulated = simulate(model, truth, length, rng)
    sample = from_returns(simulated.returns, unit="percent", columns=Columns(inputs=simulated.inputs))
    if "high" in simulated.inputs:
        sample = replace(sample, prices=100 * np.exp(np.cumsum([0, *simulated.returns]) / 100))
    described = {name: prior.as_dict() for name, prior in priors.items()}
    fit = run_fit(sample, make_plan(sample, model, priors=described, seed=int(rng.integers(2**32))))

    kept = np.linspace(0, fit.draws["mu"].size - 1, RANKED_DRAWS).astype(int)
    values = {name: np.append(truth[name], draws.ravel()[kept]) for name, draws in fit.draws.items()}
    values["likelihood"] = GridModel(model, observe(sample, model)).log_likelihood(values, FAST, Executor())
    volatility = np.exp(simulated.log_variance / 2)
    return Replicate(
        {name: int((each[1:] < each[0]).sum()) for name, each in values.items()},
        float(np.mean((fit.smoothed.lower < volatility) & (volatility < fit.smoothed.upper))),
        fit.converged,
    )


def p_values(replicates: list[Replicate]) -> dict[str, float]:
    """Chi-square tests of uniform ranks, and a t test of the band's coverage."""
    found = {}
    for name in replicates[0].ranks:
        bins = [each.ranks[name] * BINS // (RANKED_DRAWS + 1) for each in replicates]
        found[name] = stats.chisquare(np.bincount(bins, minlength=BINS)).pvalue
    return found | {"band": stats.ttest_1samp([each.coverage for each in replicates], 0.95).pvalue}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=300, help="fits for each model")
    parser.add_argument("--length", type=int, default=250, help="returns in each fit")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--auto", action="store_true", help="the models that `auto` can choose, not the basic ones")
    options = parser.parse_args()

    warm_up(KERNELS)
    models = [Model(errors, leverage, mean="zero") for leverage in (False, True) for errors in general_laws()]
    models, all_p_values = RECOMMENDED if options.auto else models, []
    with ProcessPoolExecutor(options.processes, initializer=warm_up, initargs=[KERNELS]) as pool:
        for model, root in zip(models, np.random.SeedSequence(options.seed).spawn(len(models)), strict=True):
            # Fits that did not converge stay in: leaving them out would bias the ranks.
            replicates = list(pool.map(partial(replicate, model, options.length), root.spawn(options.replicates)))
            found = p_values(replicates)
            all_p_values += found.values()
            print(
                f"{model.label}: "
                f"{sum(each.converged for each in replicates)} of {len(replicates)} converged, "
                f"band coverage {np.mean([each.coverage for each in replicates]):.1%}\n    p-values: "
                + ", ".join(f"{name} {p:.3f}" for name, p in found.items()),
                flush=True,
            )
    threshold = FALSE_ALARM / len(all_p_values)
    passed = min(all_p_values) > threshold
    print(
        f"\n{'Passed' if passed else 'FAILED'}: the least of {len(all_p_values)} p-values is {min(all_p_values):.2g}, "
        f"against a threshold of {threshold:.2g}; {sum(p < 0.05 for p in all_p_values)} are below 0.05."
    )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
