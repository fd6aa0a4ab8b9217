"""Learns the proposal by adaptive importance sampling, starting from the posterior's modes and ridges."""

from volserve.estimation.inference.marginal.importance_sample import (
    MILDLY_TEMPERED,
    STRONGLY_TEMPERED,
    ImportanceSample,
    relative_weights,
)
from volserve.estimation.inference.marginal.modes import laplace_normals, trace_ridges
from volserve.estimation.inference.marginal.proposal import StudentMixture
from volserve.estimation.inference.marginal.surrogate import GaussianProcessSurrogate
from volserve.estimation.inference.whittle import has_whittle_features
from volserve.estimation.numerics.normal_mixtures import effective_size
from volserve.estimation.numerics.search import Peak

POINTS_PER_PARAMETER, FIRST_SITES_PER_PARAMETER, FIRST_GUIDED_SITES = 100, 28, 7
MAX_WIDE_ROUNDS = 8
# Effective draws per point: above the first a posterior is easy; above the second a hard one is known well enough.
EASY_EFFICIENCY, HARD_EFFICIENCY = 0.6, 0.35
# A log density that only shapes the proposal may be this rough; more so along a richer model's ridges.
ROUGH_TOLERANCE, ROUGH_RIDGED_TOLERANCE = 0.4, 0.8


def adapt(
    surrogate: GaussianProcessSurrogate, peaks: list[Peak], evaluated: ImportanceSample
) -> tuple[StudentMixture, bool]:
    """Return a proposal, and whether the posterior proved hard to match.

    The first proposal is Laplace's approximation with heavier tails. Each round draws from the proposal, adds the
    points to `evaluated`, and fits the next proposal to all the points so far.
    """
    size, laplace = max(len(surrogate.posterior.parameters), 3), laplace_normals(peaks, power=0.5)
    count = POINTS_PER_PARAMETER * size
    first = StudentMixture.blend(
        [(0.7, StudentMixture.of(laplace, 8.0, inflation=1.2)), (0.3, StudentMixture.of(laplace, 4.0, inflation=2.5))]
    )
    if surrogate.is_guided:
        _explore(surrogate, first, FIRST_GUIDED_SITES * size, evaluated)
        surrogate.centre_on(evaluated.points, evaluated.weights())
    # Those first sites may have shown the guide to be of no use.
    if surrogate.interpolates and not surrogate.is_guided:
        _explore(surrogate, first, FIRST_SITES_PER_PARAMETER * size, evaluated)
        surrogate.centre_on(evaluated.points, evaluated.weights())
    _explore(surrogate, first, count, evaluated)
    with surrogate.posterior.problem.executor.stage(0.1):
        ridges = trace_ridges(surrogate, peaks[0])
    if ridges:
        _explore(
            surrogate,
            StudentMixture.of(laplace_normals(ridges, power=0.2), 8.0, inflation=1.3),
            60 * len(ridges),
            evaluated,
        )

    # A ridge takes many components, and so many points to fit them.
    count *= 4 if ridges and surrogate.interpolates else 1
    hard = _explore(surrogate, evaluated.fit_proposal(MILDLY_TEMPERED), count, evaluated) < EASY_EFFICIENCY
    for _ in range(MAX_WIDE_ROUNDS if hard else 0):
        surrogate.centre_on(evaluated.points, evaluated.weights())
        if (
            _explore(surrogate, evaluated.fit_proposal(STRONGLY_TEMPERED), 3 * POINTS_PER_PARAMETER * size, evaluated)
            >= HARD_EFFICIENCY
        ):
            break
    return evaluated.fit_proposal(STRONGLY_TEMPERED if hard else MILDLY_TEMPERED), hard


def _explore(
    surrogate: GaussianProcessSurrogate, proposal: StudentMixture, count: int, evaluated: ImportanceSample
) -> float:
    """Draw and evaluate points, add them to `evaluated`, and return the proposal's effective draws per point."""
    problem = surrogate.posterior.problem
    tolerance = ROUGH_RIDGED_TOLERANCE if has_whittle_features(problem.plan.model) else ROUGH_TOLERANCE
    points = proposal.draw(problem.rng, count)
    log_proposal = proposal.log_density(points)
    with problem.executor.stage(0.35, steps=count):
        log_density = surrogate.evaluate(points, log_proposal, tolerance, checked=False).log_density
    evaluated.add(proposal, points, log_density)
    return effective_size(relative_weights(log_density - log_proposal)) / count
