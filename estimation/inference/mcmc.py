"""The posterior, by Markov chain Monte Carlo."""

import math
from dataclasses import replace

import numpy as np

from volserve.estimation.inference.convergence import shortfalls
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.inference.sampler import Chains
from volserve.estimation.inference.samplers import DEFAULT_SAMPLER, SAMPLERS
from volserve.estimation.model.derived import derived_estimates
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.rounding import DRAW_BITS, to_bits
from volserve.estimation.results import Estimate, Notice, finite_or_none


def infer(problem: Problem) -> Inference:
    """Run the plan's sampler, and summarise its draws."""
    chains = SAMPLERS[problem.plan.sampler or DEFAULT_SAMPLER].sample(problem)
    draws = {name: to_bits(each, DRAW_BITS) for name, each in chains.draws.items()}
    return summarise(problem.plan, replace(chains, draws=draws))


def summarise(plan: Plan, chains: Chains) -> Inference:
    """Posterior means, standard deviations and central 95% intervals, and whether the chains have converged."""
    faults = shortfalls(chains.diagnostics) + chains.doubts
    # An ARMA coefficient's range is the model's own, not the engine's.
    limited = [p for p in plan.free_parameters if p not in plan.model.lag_coefficients]
    warnings = [_limit_warning(p) for p in limited if _presses_on_limit(p, chains.draws[p.name])]
    if faults:
        advice = f"Do not rely on these numbers. {chains.advice}"
        warnings.insert(0, Notice("not_converged", f"The chains did not converge: {'; '.join(faults)}. {advice}"))
    return Inference(
        parameters={name: _estimate(chains, name) for name in chains.draws},
        derived=derived_estimates(
            plan.model, plan.complete({name: draws.ravel() for name, draws in chains.draws.items()})
        ),
        converged=not faults,
        warnings=tuple(warnings) + chains.warnings,
        log_marginal_likelihood=chains.log_marginal_likelihood,
        draws=chains.draws,
        smoothed=chains.smoothed,
        details=chains.details,
    )


def _estimate(chains: Chains, name: str) -> Estimate:
    draws, diagnostics = chains.draws[name], chains.diagnostics[name]
    sd, ess = float(draws.std(ddof=1)), diagnostics.mean_ess
    lower, upper = np.quantile(draws, [0.025, 0.975]).tolist()
    mcse = math.hypot(sd / math.sqrt(ess), sd * chains.shared_error)
    return Estimate(float(draws.mean()), sd, lower, upper, mcse, ess, finite_or_none(diagnostics.r_hat))


def _presses_on_limit(parameter: Parameter, draws: Floats) -> bool:
    with np.errstate(divide="ignore"):
        limits = parameter.search_link.forward(np.array([parameter.lower, parameter.upper], dtype=float))
    scaled = parameter.search_link.forward(draws.ravel())
    return bool(np.mean(np.abs(scaled[:, None] - limits).min(axis=1) < 0.25 * scaled.std()) > 0.02)


def _limit_warning(parameter: Parameter) -> Notice:
    return Notice(
        "boundary",
        f"The posterior of {parameter.name} is cut off by the range that can be computed, {parameter.lower:g} to "
        f"{parameter.upper:g}. The model does not suit these returns; try another shock law.",
    )


METHOD = Method(
    infer, description="The posterior, by Markov chain Monte Carlo, with the marginal likelihood.", bayesian=True
)
