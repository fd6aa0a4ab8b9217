"""Learns a proposal, by rounds of importance sampling that start from the posterior's peaks and ridges."""

from estimation.samplers.landscape import laplace_normals, trace_ridges
from estimation.samplers.normals import effective_size
from estimation.samplers.pool import NARROW_SKIRT, WIDE_SKIRT, Pool, relative_weights
from estimation.samplers.posterior import Posterior
from estimation.samplers.proposal import Mixture
from estimation.search import Peak

POINTS_PER_PARAMETER = 80
MAX_WIDE_ROUNDS = 8
# Effective draws per point: above the first a posterior is easy; above the second a hard one is known well enough.
EASY_EFFICIENCY, HARD_EFFICIENCY = 0.6, 0.35


def adapt(posterior: Posterior, peaks: list[Peak], pool: Pool) -> tuple[Mixture, bool]:
    """A proposal, and whether the posterior proved hard to match."""
    count, summits = POINTS_PER_PARAMETER * max(len(posterior.parameters), 3), laplace_normals(peaks, power=0.5)
    first = Mixture.blend(
        [(0.7, Mixture.of(summits, 8.0, inflation=1.2)), (0.3, Mixture.of(summits, 4.0, inflation=2.5))]
    )
    _explore(posterior, first, count, pool)
    with posterior.problem.executor.stage(0.1):
        ridges = trace_ridges(posterior, peaks[0])
    if ridges:
        _explore(posterior, Mixture.of(laplace_normals(ridges, power=0.2), 8.0, inflation=1.3), 100 * len(ridges), pool)

    if _explore(posterior, pool.fit_proposal(NARROW_SKIRT), count, pool) >= EASY_EFFICIENCY:
        return pool.fit_proposal(NARROW_SKIRT), False
    for _ in range(MAX_WIDE_ROUNDS):
        if _explore(posterior, pool.fit_proposal(WIDE_SKIRT), 3 * count, pool) >= HARD_EFFICIENCY:
            break
    return pool.fit_proposal(WIDE_SKIRT), True


def _explore(posterior: Posterior, proposal: Mixture, count: int, pool: Pool) -> float:
    """Add points to the pool, and return the proposal's effective draws per point."""
    points = proposal.draw(posterior.problem.rng, count)
    with posterior.problem.executor.stage(0.35, steps=count):
        log_density = posterior.log_density(points)
    pool.add(proposal, points, log_density)
    return effective_size(relative_weights(log_density - proposal.log_density(points))) / count
