"""Independent runs of a particle filter, whose scatter gives the likelihood's standard error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from volserve.estimation.data.returns import log_jacobian
from volserve.estimation.filters.grid.likelihood import EXACT, GridModel
from volserve.estimation.filters.grid.tables import tabulate
from volserve.estimation.filters.particle import bootstrap
from volserve.estimation.filters.particle.auxiliary import (
    CDF,
    CENTRE,
    MEAN,
    SQUARE,
    VARIANCE,
    VOLATILITY,
    WEIGHT,
    LawTables,
    ParticleDays,
    filter_days,
)
from volserve.estimation.filters.shock_tables import LOG_TAIL, tabulate_shocks
from volserve.estimation.filters.theta import MU, PHI, SIGMA, thetas_of
from volserve.estimation.model.design import Design
from volserve.estimation.model.measurements.terms import ActivityTerm, DependentTerm, GaussianTerm
from volserve.estimation.model.processes.two_factor import fast_shock_loadings
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor

RUNS = 8
FEWEST_PARTICLES, USUAL_PARTICLES = 100, 1000
# Particles times days, over all runs.
USUAL_WORK, MOST_WORK = 40_000_000, 200_000_000
# The filter forgets within a stretch, so each is averaged over the runs by itself.
DAYS_PER_STRETCH = 250
# Where the runs' log-likelihoods of one stretch scatter more than this, their mean is too low, by an unknown amount.
WIDEST_SCATTER = 1.0
# Moves one run's particles over a stretch, and gives its log-likelihood and each day's summary.
Run = Callable[[slice], tuple[float, Floats]]


@dataclass(frozen=True)
class ParticleFilter:
    """A particle filter's estimate of the log-likelihood, with its standard error and the filtered moments."""

    log_likelihood: float
    se: float
    is_reliable: bool
    # Where `ends` were given: the means of exp(h_t / 2) and of h_t, the latter's sd, and P(y_t < each end | the past).
    volatility: Floats
    log_variance_mean: Floats
    log_variance_sd: Floats
    cdf: Floats


def default_particles(size: int) -> int:
    """The number of particles in each run. It falls for a long series, to bound the work."""
    return min(max(USUAL_WORK // (RUNS * size), FEWEST_PARTICLES), USUAL_PARTICLES)


def run_particle_filter(
    grid: GridModel,
    point: Points,
    particles: int,
    rng: np.random.Generator,
    executor: Executor,
    ends: Floats | None = None,
) -> ParticleFilter:
    """Estimate the log-likelihood at one point, from `RUNS` independent particle filters.

    A basic model uses the auxiliary filter, which also gives the predictive CDF at `ends`. These are values of each
    demeaned return, in its own unit. A richer model uses the bootstrap filter, and takes the CDF at its own returns.
    """
    data, generators = grid.observations, rng.spawn(RUNS)
    tails = tabulate_shocks(grid.model, point, EXACT.table_step).tails[0, :, LOG_TAIL].copy()
    if data.design:
        runs, shift, constant = (
            _bootstrap_runs(data.design, point, tails, particles, generators),
            0.0,
            log_jacobian(data.design.spans),
        )
    else:
        runs = _auxiliary_runs(grid, point, tails, particles, generators, ends)
        shift, constant = data.log_variance, data.log_constant

    stretches, pieces = [], []
    with executor.stage(1.0, steps=data.size):
        for first in range(0, data.size, DAYS_PER_STRETCH):
            tasks = [partial(run, slice(first, first + DAYS_PER_STRETCH)) for run in runs]
            log_likelihoods, found = zip(*executor.map(lambda task: task(), tasks), strict=True)
            stretches.append(log_likelihoods)
            pieces.append(np.mean(found, axis=0))
            executor.advance(len(pieces[-1]))

    logs, summaries = np.array(stretches), np.concatenate(pieces)
    ratios = np.exp(logs - logs.max(axis=1, keepdims=True))
    variances = ratios.var(axis=1, ddof=1) / ratios.mean(axis=1) ** 2 / RUNS
    return ParticleFilter(
        # The logarithm of a mean falls short by half its variance, which would add up over the stretches.
        log_likelihood=float((logs.max(axis=1) + np.log(ratios.mean(axis=1)) + variances / 2).sum()) + constant,
        se=math.sqrt(variances.sum()),
        is_reliable=bool(logs.std(axis=1, ddof=1).max() < WIDEST_SCATTER),
        volatility=summaries[:, VOLATILITY] * math.exp(shift / 2),
        log_variance_mean=summaries[:, MEAN] + shift,
        log_variance_sd=np.sqrt(np.maximum(summaries[:, SQUARE] - summaries[:, MEAN] ** 2, 0)),
        cdf=summaries[:, CDF:],
    )


def _auxiliary_runs(
    grid: GridModel,
    point: Points,
    tails: Floats,
    particles: int,
    generators: list[np.random.Generator],
    ends: Floats | None,
) -> list[Run]:
    data = grid.observations
    scaled = np.empty((data.size, 0)) if ends is None else ends * math.exp(-data.log_variance / 2)
    law, theta = LawTables(grid.tables(point, EXACT)[0], tails), thetas_of(point, data)[0]
    clouds = np.zeros((RUNS, 4, particles))
    clouds[:, WEIGHT], clouds[:, CENTRE] = 1 / particles, theta[MU]
    clouds[:, VARIANCE] = theta[SIGMA] ** 2 / (1 - theta[PHI] ** 2)

    def run(cloud: Floats, rng: np.random.Generator, part: slice) -> tuple[float, Floats]:
        return filter_days(law, theta, ParticleDays(data.kinds[part], data.levels[part], scaled[part]), cloud, rng)

    return [partial(run, cloud, rng) for cloud, rng in zip(clouds, generators, strict=True)]


def _bootstrap_runs(
    design: Design, point: Points, tails: Floats, particles: int, generators: list[np.random.Generator]
) -> list[Run]:
    table, values, days = bootstrap_inputs(design, point)
    law = LawTables(table, tails)

    def run(cloud: Floats, rng: np.random.Generator, part: slice) -> tuple[float, Floats]:
        return bootstrap.filter_days(law, values, days[part], cloud, rng)

    return [partial(run, bootstrap.first_cloud(values, particles, rng), rng) for rng in generators]


def bootstrap_inputs(design: Design, point: Points) -> tuple[Floats, bootstrap.Values, Floats]:
    """The shock law's table, the parameters and the days, as the bootstrap filter reads them."""
    model = design.model
    values, measured = _bootstrap_values(design, point)
    shape = {parameter.name: point[parameter.name] for parameter in model.law.parameters}
    table = tabulate(model.law, shape, model.leverage, np.empty((0, 2)), EXACT.table_step)[0]
    shocks = np.where(design.spans > 0, design.shocks(point), np.nan)
    return table, values, np.column_stack([shocks, design.ticks, design.log_variance_offsets(point), *measured])


def _bootstrap_values(design: Design, point: Points) -> tuple[bootstrap.Values, list[Floats]]:
    """The parameters as the kernel reads them, and the days' columns from `bootstrap.ACTIVITY` on."""
    given: dict[str, Any] = {name: float(each[0]) for name, each in point.items()}
    on_e, on_slow, on_own = fast_shock_loadings(given.get("rho", 0.0), given.get("rho_fast", 0.0)).tolist()
    terms, activity = design.terms(point), np.full(design.returns.size, np.nan)
    gaussians = [each for each in terms if isinstance(each, GaussianTerm)]
    values = bootstrap.Values(**{name: given[name] for name in bootstrap.Values._fields if name in given})
    values = values._replace(fast_on_e=on_e, fast_on_slow=on_slow, fast_on_own=on_own)
    for term in (each for each in terms if isinstance(each, ActivityTerm)):
        activity, values = term.values, values._replace(activity_mean=term.mean, activity_sd=term.sd)
        values = values._replace(activity_base=term.base, is_poisson=term.is_poisson)
    values = values._replace(gaussian_sds=np.array([each.sd for each in gaussians], float))
    dependent = [each for each in terms if isinstance(each, DependentTerm)]
    rows = [[each.sd, each.slope, each.on_sign, each.on_size] for each in dependent]
    values = values._replace(dependent=np.array(rows, float).reshape(-1, 4))
    return values, [activity, *(each.values - each.bias for each in gaussians + dependent)]
