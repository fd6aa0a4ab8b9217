"""A fit's likelihood and paths at its estimates, by the papers' other filters."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import InputError
from volserve.estimation.evaluation.diagnostics.residuals import interval_ends, place_within
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.grid.tables import HIGHEST_U, LOG_DENSITY, LOWEST_U, tabulate
from volserve.estimation.filters.kalman_smoother import kalman_smoother
from volserve.estimation.filters.observations import observe
from volserve.estimation.filters.particle.running import MOST_WORK, RUNS, default_particles, run_particle_filter
from volserve.estimation.inference.point.score_tests import require_basic
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice, VolatilityPath


@dataclass(frozen=True)
class ParticleCheck:
    """A particle filter's log-likelihood with its standard error, its filtered path, and its PIT residuals."""

    particles: int
    runs: int
    log_likelihood: float
    se: float
    warnings: list[Notice]
    volatility: Floats
    log_variance_mean: Floats
    log_variance_sd: Floats
    pit: Floats


def check_by_particles(sample: Sample, model: Model, point: Points, particles: int | None, seed: int) -> ParticleCheck:
    """Run the particle filter at one point of the parameters, as an independent check of the grid filter."""
    grid, rng = GridModel(model, observe(sample, model)), np.random.default_rng(seed)
    particles = particles or default_particles(grid.observations.size)
    if particles > (most := max(MOST_WORK // (RUNS * sample.returns.size), default_particles(sample.returns.size))):
        raise InputError(f"`particles` may be at most {most:,} for {sample.returns.size:,} returns. Ask for fewer.")
    found = run_particle_filter(grid, point, particles, rng, Executor(), interval_ends(sample, grid.observations.mean))
    message = (
        "The runs disagree widely, as they do after a return or a measurement that few particles foresee. The "
        "log-likelihood is then too low, by more than `se` says. Raise `particles`, or rely on the grid filter."
    )
    warnings = [] if found.is_reliable else [Notice("particles_degenerate", message)]
    path = found.volatility, found.log_variance_mean, found.log_variance_sd
    return ParticleCheck(
        particles,
        RUNS,
        found.log_likelihood,
        found.se,
        warnings,
        *path,
        place_within(found.cdf, sample.is_missing, seed),
    )


def kalman_path(sample: Sample, model: Model, point: Points) -> VolatilityPath:
    """The Kalman smoother on log squared returns (Asai, 3.C), which takes log z^2 as normal and knows no leverage."""
    require_basic(model, "The Kalman smoother")
    data, (mu, phi, sigma) = observe(sample, model), (float(point[name][0]) for name in ("mu", "phi", "sigma"))
    noise_mean, noise_variance = _log_square_moments(model, point)
    deviations = np.where(sample.is_missing, np.nan, data.log_squares + data.log_variance - mu - noise_mean)
    means, variances = kalman_smoother(deviations, noise_variance, phi, sigma)
    mean, sd = mu + means, np.sqrt(variances)
    lower, median, upper = (np.exp((mean + special.ndtri(p) * sd) / 2) for p in (0.025, 0.5, 0.975))
    return VolatilityPath(np.exp(mean / 2 + variances / 8), lower, median, upper, mean, sd)


def _log_square_moments(model: Model, point: Points) -> tuple[float, float]:
    shape = {parameter.name: point[parameter.name] for parameter in model.law.parameters}
    masses = np.exp(tabulate(model.law, shape, False, np.empty((0, 2)), 1 / 32)[0, :, LOG_DENSITY]).sum(axis=0)
    u = np.linspace(LOWEST_U, HIGHEST_U, masses.size)
    return float(np.average(u, weights=masses)), float(np.cov(u, aweights=masses, ddof=0))
