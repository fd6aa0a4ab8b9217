"""Independence Metropolis-Hastings on the parameters, with the volatility integrated out by the grid filter.

Proposals do not depend on the chain, so all are evaluated at once, on any number of threads. Their importance
weights, prior times likelihood over proposal density, also average to the marginal likelihood.
"""

import math

import numpy as np

from volserve.estimation.inference.convergence import MIN_ESS, diagnose, pareto_tail, shortfalls
from volserve.estimation.inference.marginal.adaptation import adapt
from volserve.estimation.inference.marginal.importance_sample import (
    STRONGLY_TEMPERED,
    ImportanceSample,
    relative_weights,
)
from volserve.estimation.inference.marginal.independence import metropolis
from volserve.estimation.inference.marginal.modes import find_guided_modes
from volserve.estimation.inference.marginal.proposal import StudentMixture
from volserve.estimation.inference.marginal.surrogate import FEW_LEFT, GaussianProcessSurrogate
from volserve.estimation.inference.posterior import Posterior
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.inference.sampler import Chains, Sampler
from volserve.estimation.inference.whittle import has_whittle_features
from volserve.estimation.model.specification import PARTS
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import MarginalLikelihood

MAX_ATTEMPTS = 4
# The largest estimated error of an interpolated log density. Below the least, the filter's own noise is in the way.
TOLERANCE, DRAWS_AT_TOLERANCE, LEAST_TOLERANCE = 0.07, 4000, 0.016
# Two factors, regimes and ARMA errors bend the posterior so much that the first would leave most to the filter.
RIDGED_TOLERANCE = 0.3
# The part of the interpolation's error that does not average out of the marginal likelihood, or of a mean.
SHARED_ERROR = 0.2
SURVEYED = 500
# Chains are run again if they give fewer effective draws than this share of those kept.
WANTED_EFFICIENCY = 0.25
# Bounds on memory: the proposals of one attempt, and those of them that the next adaptation sees.
MAX_PROPOSALS, MAX_POOLED, MAX_POOLED_IF_GUIDED = 1_000_000, 6000, 20_000
MAX_PARETO_TAIL, HARMLESS_WEIGHT_SHARE = 0.7, 0.005
MAX_UNKNOWN_SHARE, MAX_LIKELIHOOD_ERROR = 0.02, 0.3


def sample(problem: Problem, *, interpolating: bool = True) -> Chains:
    """Find the modes, adapt a proposal q and run the chains. If they mix poorly, refit q and run them again.

    The proposals also give the marginal likelihood, as p(y) = E_q[p(y | theta) p(theta) / q(theta)].
    """
    draws, executor = problem.plan.draws or 0, problem.executor
    tolerance = _tolerance(problem.plan)
    with executor.stage(min(0.15, 600 / draws), steps=100 * len(problem.plan.free_parameters)):
        posterior, peaks, is_guided = find_guided_modes(Posterior.of(problem))
    posterior = posterior.calibrated_at(peaks[0].point)
    interpolates = interpolating and tolerance >= LEAST_TOLERANCE
    surrogate = GaussianProcessSurrogate(posterior, interpolates=interpolates, is_guided=is_guided)
    evaluated = ImportanceSample(len(posterior.parameters))
    with executor.stage(min(0.4, 1600 / draws)):
        proposal, hard = adapt(surrogate, peaks, evaluated)

    thinning, is_ridged = 2 if hard else 1, hard and has_whittle_features(problem.plan.model)
    for attempt in range(MAX_ATTEMPTS):
        surrogate.centre_on(evaluated.points, evaluated.weights())
        survey = proposal.draw(problem.rng, SURVEYED)
        left_to_filter = surrogate.learn(survey, proposal.log_density(survey), tolerance)
        # Where the filter has little to do, more proposals cost little, and give nearly independent draws.
        is_cheap = left_to_filter <= FEW_LEFT and (surrogate.is_guided or not is_ridged)
        steps = max(min(thinning + is_cheap, MAX_PROPOSALS // draws), 1)
        chains, points, log_density = _run_chains(surrogate, proposal, evaluated, steps, tolerance)
        least_ess = min(each.least_ess for each in chains.diagnostics.values())
        # No proposal can make up for too few draws.
        remediable = bool(shortfalls(chains.diagnostics)) and draws > MIN_ESS
        if not (chains.doubts or remediable or least_ess < WANTED_EFFICIENCY * draws) or attempt == MAX_ATTEMPTS - 1:
            break
        pooled = MAX_POOLED_IF_GUIDED if surrogate.is_guided else MAX_POOLED
        evaluated.add(proposal, points[:pooled], log_density[:pooled])
        proposal, thinning = evaluated.fit_proposal(STRONGLY_TEMPERED), 2 * thinning
    return chains


def sample_directly(problem: Problem) -> Chains:
    """As `sample`, but with the filter run for every proposal and nothing interpolated."""
    return sample(problem, interpolating=False)


def _run_chains(
    surrogate: GaussianProcessSurrogate,
    proposal: StudentMixture,
    evaluated: ImportanceSample,
    thinning: int,
    tolerance: float,
) -> tuple[Chains, Floats, Floats]:
    """The chains, and the proposals with their log densities."""
    posterior, problem = surrogate.posterior, surrogate.posterior.problem
    rng, chains, count = problem.rng, problem.plan.chains or 1, (problem.plan.draws or 0) * thinning
    # Each chain starts from its own draw of the posterior, as far as that is known, and so needs no burn-in.
    pooled = evaluated.weights()
    points = np.vstack(
        [evaluated.points[rng.choice(pooled.size, chains, p=pooled / pooled.sum())], proposal.draw(rng, count)]
    )
    log_proposal = proposal.log_density(points)
    with problem.executor.stage(0.9, steps=count):
        found = surrogate.evaluate(points, log_proposal, tolerance, checked=True)
    log_weights = found.log_density - log_proposal + found.log_roulette_weights
    # A start that the filter cannot follow is left at the first step.
    log_weights[:chains] = np.nan_to_num(log_weights[:chains], nan=-np.inf, neginf=-np.inf)

    visited = metropolis(log_weights, rng.standard_exponential((chains, count // chains)))[:, thinning - 1 :: thinning]
    values, _ = posterior.values(points[visited.ravel()])
    draws = {parameter.name: values[parameter.name].reshape(chains, -1) for parameter in posterior.parameters}
    diagnostics = {name: diagnose(each) for name, each in draws.items()}

    weights = relative_weights(log_weights[chains:])
    log_mean = np.nanmax(log_weights[chains:]) + math.log(weights.mean()) + problem.grid.observations.log_constant
    se = math.hypot(weights.std(ddof=1) / weights.mean() / math.sqrt(count), SHARED_ERROR * found.error)
    doubts = _doubts(weights, found.log_density)
    audited = visited[0, :: visited.shape[1] // 4][: 2 if surrogate.is_guided else 4]
    if (error := posterior.likelihood_error(points[audited])) > MAX_LIKELIHOOD_ERROR:
        doubts += (f"the shock law is too sharply peaked for the grid, whose log-likelihood errs by {error:.2g}",)
    # Within the stricter tolerance and among many sites, it is a small part of the chains' own error.
    shared_error = SHARED_ERROR * found.error * (surrogate.is_guided or has_whittle_features(problem.plan.model))
    result = Chains(draws, diagnostics, MarginalLikelihood(float(log_mean), se), doubts, shared_error=shared_error)
    return result, points[chains:], found.log_density[chains:]


def _doubts(weights: Floats, log_density: Floats) -> tuple[str, ...]:
    doubts = []
    # Among nearly equal weights the tail's shape is noise, so it counts only where one weight stands out.
    if weights.max() > max(HARMLESS_WEIGHT_SHARE * weights.sum(), 10 * weights.mean()):
        tail = pareto_tail(weights)
        if tail > MAX_PARETO_TAIL:
            doubts.append(f"the proposal misses part of the posterior (Pareto tail {min(tail, 99):.2f})")
    if (unknown := np.isnan(log_density).mean()) > MAX_UNKNOWN_SHARE:
        doubts.append(f"the likelihood was out of reach for {unknown:.0%} of the proposals")
    return tuple(doubts)


def _tolerance(plan: Plan) -> float:
    """More draws would show a smaller error, so the tolerance shrinks with the Monte Carlo error."""
    usual = RIDGED_TOLERANCE if has_whittle_features(plan.model) else TOLERANCE
    return usual * min(math.sqrt(DRAWS_AT_TOLERANCE / plan.sweeps), 1)


def _least_nanoseconds(plan: Plan, *, interpolating: bool = True) -> float:
    return 10_000 if interpolating and _tolerance(plan) >= LEAST_TOLERANCE else 50 * plan.sweeps


SAMPLER = Sampler(
    sample,
    description="The volatility is integrated out, by the grid filter and interpolation.",
    parts=tuple(PARTS),
    bridges_missing=True,
    least_nanoseconds=_least_nanoseconds,
)
DIRECT_SAMPLER = Sampler(
    sample_directly,
    description="As `marginal`, but with the filter run for every proposal.",
    parts=tuple(PARTS),
    bridges_missing=True,
    least_nanoseconds=lambda plan: _least_nanoseconds(plan, interpolating=False),
)
