"""Learns a proposal, by rounds of importance sampling that start from the posterior's peaks and ridges."""

from volserve.estimation.inference.marginal.landscape import laplace_normals, trace_ridges
from volserve.estimation.inference.marginal.pool import NARROW_SKIRT, WIDE_SKIRT, Pool, relative_weights
from volserve.estimation.inference.marginal.proposal import Mixture
from volserve.estimation.inference.marginal.surface import Surface
from volserve.estimation.inference.whittle import has_signature
from volserve.estimation.numerics.normal_mixtures import effective_size
from volserve.estimation.numerics.search import Peak

POINTS_PER_PARAMETER, FIRST_SITES_PER_PARAMETER = 100, 28
MAX_WIDE_ROUNDS = 8
# Effective draws per point: above the first a posterior is easy; above the second a hard one is known well enough.
EASY_EFFICIENCY, HARD_EFFICIENCY = 0.6, 0.35
# A log density that only shapes the proposal may be this rough; more so along a richer model's ridges.
ROUGH_TOLERANCE, ROUGH_RIDGED_TOLERANCE = 0.4, 0.8


def adapt(surface: Surface, peaks: list[Peak], pool: Pool) -> tuple[Mixture, bool]:
    """A proposal, and whether the posterior proved hard to match."""
    size, summits = max(len(surface.posterior.parameters), 3), laplace_normals(peaks, power=0.5)
    count = POINTS_PER_PARAMETER * size
    first = Mixture.blend(
        [(0.7, Mixture.of(summits, 8.0, inflation=1.2)), (0.3, Mixture.of(summits, 4.0, inflation=2.5))]
    )
    if surface.interpolates:
        _explore(surface, first, FIRST_SITES_PER_PARAMETER * size, pool)
        surface.centre_on(pool.points, pool.weights())
    _explore(surface, first, count, pool)
    with surface.posterior.problem.executor.stage(0.1):
        ridges = trace_ridges(surface, peaks[0])
    if ridges:
        _explore(surface, Mixture.of(laplace_normals(ridges, power=0.2), 8.0, inflation=1.3), 60 * len(ridges), pool)

    # A ridge takes many components, and so many points to fit them.
    count *= 4 if ridges and surface.interpolates else 1
    hard = _explore(surface, pool.fit_proposal(NARROW_SKIRT), count, pool) < EASY_EFFICIENCY
    for _ in range(MAX_WIDE_ROUNDS if hard else 0):
        surface.centre_on(pool.points, pool.weights())
        if _explore(surface, pool.fit_proposal(WIDE_SKIRT), 3 * POINTS_PER_PARAMETER * size, pool) >= HARD_EFFICIENCY:
            break
    return pool.fit_proposal(WIDE_SKIRT if hard else NARROW_SKIRT), hard


def _explore(surface: Surface, proposal: Mixture, count: int, pool: Pool) -> float:
    """Add points to the pool, and return the proposal's effective draws per point."""
    problem = surface.posterior.problem
    tolerance = ROUGH_RIDGED_TOLERANCE if has_signature(problem.plan.model) else ROUGH_TOLERANCE
    points = proposal.draw(problem.rng, count)
    log_proposal = proposal.log_density(points)
    with problem.executor.stage(0.35, steps=count):
        log_density = surface.evaluate(points, log_proposal, tolerance, checked=False).log_density
    pool.add(proposal, points, log_density)
    return effective_size(relative_weights(log_density - log_proposal)) / count
