"""Independent runs of the auxiliary particle filter, whose scatter gives the likelihood's standard error."""

import math
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Points
from estimation.execution import Executor
from estimation.grid.likelihood import EXACT, GridModel
from estimation.latent.particles import CDF, CENTRE, MEAN, SQUARE, VARIANCE, VOLATILITY, WEIGHT, Days, Law, filter_days
from estimation.latent.setting_up import thetas_of
from estimation.latent.state import MU, PHI, SIGMA
from estimation.outlook.shocks import LOG_TAIL, tabulate_shocks

RUNS = 8
FEWEST_PARTICLES, USUAL_PARTICLES = 100, 1000
# Particles times days, over all runs.
USUAL_WORK, MOST_WORK = 40_000_000, 200_000_000
# The filter forgets within a stretch, so each is averaged over the runs by itself.
DAYS_PER_STRETCH = 250
# Where the runs' log-likelihoods of one stretch scatter more than this, their mean is too low, by an unknown amount.
WIDEST_SCATTER = 1.0


@dataclass(frozen=True)
class ParticleFilter:
    log_likelihood: float
    se: float
    is_reliable: bool
    # Where `ends` were given: the means of exp(h_t / 2) and of h_t, the latter's sd, and P(y_t < each end | the past).
    volatility: Floats
    log_variance_mean: Floats
    log_variance_sd: Floats
    cdf: Floats


def default_particles(size: int) -> int:
    return min(max(USUAL_WORK // (RUNS * size), FEWEST_PARTICLES), USUAL_PARTICLES)


def run_particle_filter(
    grid: GridModel,
    point: Points,
    particles: int,
    rng: np.random.Generator,
    executor: Executor,
    ends: Floats | None = None,
) -> ParticleFilter:
    """`ends` are values of each demeaned return, in its own unit."""
    data, shift = grid.observations, grid.observations.log_variance
    ends = np.empty((data.size, 0)) if ends is None else ends * math.exp(-shift / 2)
    tails = tabulate_shocks(grid.model, point, EXACT.table_step).tails[0, :, LOG_TAIL].copy()
    law, theta, clouds = (
        Law(grid.tables(point, EXACT)[0], tails),
        thetas_of(point, data)[0],
        np.zeros((RUNS, 4, particles)),
    )
    clouds[:, WEIGHT], clouds[:, CENTRE] = 1 / particles, theta[MU]
    clouds[:, VARIANCE] = theta[SIGMA] ** 2 / (1 - theta[PHI] ** 2)

    generators, stretches, summaries = rng.spawn(RUNS), [], np.zeros((data.size, CDF + ends.shape[1]))
    with executor.stage(1.0, steps=data.size):
        for first in range(0, data.size, DAYS_PER_STRETCH):
            part = slice(first, first + DAYS_PER_STRETCH)
            days = Days(data.kinds[part], data.levels[part], ends[part])
            tasks = [(law, theta, days, cloud, each) for cloud, each in zip(clouds, generators, strict=True)]
            log_likelihoods, found = zip(*executor.map(lambda task: filter_days(*task), tasks), strict=True)
            stretches.append(log_likelihoods)
            summaries[part] = np.mean(found, axis=0)
            executor.advance(days.levels.size)

    logs = np.array(stretches)
    ratios = np.exp(logs - logs.max(axis=1, keepdims=True))
    variances = ratios.var(axis=1, ddof=1) / ratios.mean(axis=1) ** 2 / RUNS
    return ParticleFilter(
        # The logarithm of a mean falls short by half its variance, which would add up over the stretches.
        log_likelihood=float((logs.max(axis=1) + np.log(ratios.mean(axis=1)) + variances / 2).sum())
        + data.log_constant,
        se=math.sqrt(variances.sum()),
        is_reliable=bool(logs.std(axis=1, ddof=1).max() < WIDEST_SCATTER),
        volatility=summaries[:, VOLATILITY] * math.exp(shift / 2),
        log_variance_mean=summaries[:, MEAN] + shift,
        log_variance_sd=np.sqrt(np.maximum(summaries[:, SQUARE] - summaries[:, MEAN] ** 2, 0)),
        cdf=summaries[:, CDF:],
    )
