"""A bootstrap particle filter for the richer models, in the returns' own unit. It uses no grid in h.

A zero return is drawn within its interval by each particle, which leaves the likelihood's estimate unbiased.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.tables import LOG_DENSITY, SCORE_MEAN, SCORE_THIRD, SCORE_VARIANCE, interpolate
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE
from volserve.estimation.filters.particle.auxiliary import CDF, MEAN, SQUARE, VOLATILITY, LawTables
from volserve.estimation.model.measurements.terms import NOISE_DF
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel, subroutine

# The rows of a cloud: the two factors, less their means, and the regime.
SLOW, FAST, REGIME = range(3)
# The columns of a day. From GAUSSIAN on, each Gaussian and then each dependent term has its value less its bias.
# What is missing is NaN.
SHOCK, TICK, OFFSET, ACTIVITY, GAUSSIAN = range(5)
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
LOG_T_PEAK = math.lgamma((NOISE_DF + 1) / 2) - math.lgamma(NOISE_DF / 2) - math.log(math.pi * NOISE_DF) / 2
LOWEST_LOG_RATE, HIGHEST_LOG_RATE, RATES = -40.0, 3.0, 861


class Values(NamedTuple):
    """The parameters. Each default is that of a model without it."""

    mu: float
    phi: float
    sigma: float
    rho: float = 0.0
    phi_fast: float = 0.0
    sigma_fast: float = 0.0
    # See `fast_shock_loadings`.
    fast_on_e: float = 0.0
    fast_on_slow: float = 0.0
    fast_on_own: float = 1.0
    shift: float = 0.0
    stay_low: float = 1.0
    stay_high: float = 0.0
    in_mean: float = 0.0
    # Those of an `ActivityTerm`, and of each `GaussianTerm`.
    activity_mean: float = 0.0
    activity_sd: float = 0.0
    activity_base: float = 0.0
    is_poisson: bool = False
    gaussian_sds: Floats = np.empty(0)
    # For each `DependentTerm`: its sd, slope, on_sign and on_size.
    dependent: Floats = np.empty((0, 4))


def first_cloud(v: Values, count: int, rng: np.random.Generator) -> Floats:
    """Draw the first particles from the stationary law: N(0, sigma^2 / (1 - phi^2)) for a factor, and a regime."""
    sds = np.array([[v.sigma / math.sqrt(1 - v.phi**2)], [v.sigma_fast / math.sqrt(1 - v.phi_fast**2)]])
    regimes = rng.random(count) < (1 - v.stay_low) / (2 - v.stay_low - v.stay_high)
    return np.vstack([sds * rng.standard_normal((2, count)), regimes])


def _log_poisson_masses() -> Floats:
    """The Poisson formula's integral over the positive reals, at each rate, by Ramanujan's identity."""
    rates = np.exp(np.linspace(LOWEST_LOG_RATE, HIGHEST_LOG_RATE, RATES))[:, None]
    lowest, step = -60.0, 0.25
    y = np.arange(lowest + step / 2, -lowest, step)
    inside = (np.exp(-rates * np.exp(y)) / (y * y + np.pi**2)).sum(axis=1) * step
    return np.log1p(-np.exp(-rates[:, 0]) * (inside + 0.5 + math.atan(lowest / math.pi) / math.pi))


LOG_POISSON_MASSES = _log_poisson_masses()


@kernel
def filter_days(
    law: LawTables, v: Values, days: Floats, cloud: Floats, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Advance the particles in place, by the bootstrap filter of Gordon, Salmond and Smith (1993).

        weight_i = p(day t | particle i),    p(day t | the past) = the mean of those weights

    Return the days' log-likelihood and their summaries, with the predictive CDF at both ends of each return's interval.
    """
    count, summaries, log_likelihood = cloud.shape[1], np.zeros((len(days), CDF + 2)), 0.0
    log_variances, z, weights = np.empty(count), np.empty(count), np.empty(count)
    ancestors = np.empty(count, np.int64)
    for t, day in enumerate(days):
        log_likelihood += weigh(law.table, v, day, cloud, log_variances, z, weights, rng)
        for i in range(count):
            summaries[t, VOLATILITY] += weights[i] * math.exp(log_variances[i] / 2)
            summaries[t, MEAN] += weights[i] * log_variances[i]
            summaries[t, SQUARE] += weights[i] * log_variances[i] ** 2
            if not math.isnan(day[SHOCK]):
                centre, reach = _standardised(v, day, log_variances[i])
                below = _cdf(law.tails, centre - reach)
                summaries[t, CDF] += below / count
                summaries[t, CDF + 1] += (_cdf(law.tails, centre + reach) if reach else below) / count
        move_on(law.table, v, z, weights, cloud, ancestors, rng)
    return log_likelihood, summaries


@subroutine
def weigh(
    table: Floats,
    v: Values,
    day: Floats,
    cloud: Floats,
    log_variances: Floats,
    z: Floats,
    weights: Floats,
    rng: np.random.Generator,
) -> float:
    """Write each particle's log-variance, shock and normalised weight. Return log p(day | the past)."""
    top, total = -math.inf, 0.0
    for i in range(z.size):
        excess = cloud[SLOW, i] + cloud[FAST, i] + v.shift * cloud[REGIME, i]
        log_variances[i] = v.mu + excess + day[OFFSET]
        z[i], weights[i] = math.nan, _log_measurements(v, day, excess)
        if not math.isnan(day[SHOCK]):
            z[i], reach = _standardised(v, day, log_variances[i])
            z[i] += reach * (2 * rng.random() - 1) if reach else 0.0
            u = math.log(z[i] * z[i] + 1e-16)
            weights[i] -= (u + log_variances[i]) / 2
            weights[i] += interpolate(table[POSITIVE if z[i] > 0 else NEGATIVE, LOG_DENSITY], u)
        top = max(top, weights[i])
    for i in range(z.size):
        weights[i] = math.exp(weights[i] - top)
        total += weights[i]
    for i in range(z.size):
        weights[i] /= total
    return top + math.log(total / z.size)


@subroutine
def _standardised(v: Values, day: Floats, log_variance: float) -> tuple[float, float]:
    """The day's shock z, and half the width of a zero return's interval around it."""
    sd = math.exp(log_variance / 2)
    return day[SHOCK] / sd - v.in_mean * sd, day[TICK] / (2 * sd)


@subroutine
def _cdf(tails: Floats, z: float) -> float:
    beyond = math.exp(interpolate(tails[POSITIVE if z > 0 else NEGATIVE], math.log(z * z + 1e-200)))
    return 1 - beyond if z > 0 else beyond


@subroutine
def _log_measurements(v: Values, day: Floats, excess: float) -> float:
    total = 0.0
    for k, sd in enumerate(v.gaussian_sds):
        if not math.isnan(day[GAUSSIAN + k]):
            total += _log_normal(day[GAUSSIAN + k] - v.mu - excess - day[OFFSET], sd)
    log_variance = v.mu + excess + day[OFFSET]
    for k in range(len(v.dependent)):
        sd, slope, on_sign, on_size = v.dependent[k, 0], v.dependent[k, 1], v.dependent[k, 2], v.dependent[k, 3]
        z = day[SHOCK] * math.exp(-log_variance / 2)
        expected = slope * log_variance + on_sign * z / math.sqrt(1 + z * z) + on_size * math.log1p(z * z)
        u = (day[GAUSSIAN + v.gaussian_sds.size + k] - expected) / sd
        if not math.isnan(u):
            total += LOG_T_PEAK - math.log(sd) - (NOISE_DF + 1) / 2 * math.log1p(u * u / NOISE_DF)
    if math.isnan(day[ACTIVITY]):
        return total
    news = math.exp(excess)
    if not v.is_poisson:
        return total + _log_normal(day[ACTIVITY] - v.activity_mean * news, v.activity_sd * math.sqrt(news))
    unit = v.activity_sd**2 / (v.activity_base + v.activity_mean)
    count, rate = day[ACTIVITY] / unit, (v.activity_base + v.activity_mean * news) / unit
    place = (math.log(rate) - LOWEST_LOG_RATE) / (HIGHEST_LOG_RATE - LOWEST_LOG_RATE) * (RATES - 1)
    if place < RATES - 1:
        left = int(max(place, 0.0))
        total -= LOG_POISSON_MASSES[left] + (place - left) * (LOG_POISSON_MASSES[left + 1] - LOG_POISSON_MASSES[left])
    return float(total + count * math.log(rate) - rate - math.lgamma(count + 1) - math.log(unit))


@subroutine
def _log_normal(gap: float, sd: float) -> float:
    return -0.5 * (gap / sd) ** 2 - math.log(sd) - LOG_ROOT_TWO_PI


@subroutine
def move_on(
    table: Floats, v: Values, z: Floats, weights: Floats, cloud: Floats, ancestors: Integers, rng: np.random.Generator
) -> None:
    """Systematic resampling, and a step of the process. The factors' shocks are independent until e is given."""
    parents, count, free = cloud.copy(), z.size, math.sqrt(1 - v.rho**2)
    offset, parent, reached = rng.random(), 0, weights[0]
    for i in range(count):
        while reached * count < i + offset and parent < count - 1:
            parent += 1
            reached += weights[parent]
        ancestors[i] = parent
        e, noise = _draw_score(table, z[parent], rng) if table.shape[1] > 1 else 0.0, rng.standard_normal()
        cloud[SLOW, i] = v.phi * parents[SLOW, parent] + v.sigma * (v.rho * e + free * noise)
        if v.sigma_fast:
            shock = v.fast_on_e * e + v.fast_on_slow * noise + v.fast_on_own * rng.standard_normal()
            cloud[FAST, i] = v.phi_fast * parents[FAST, parent] + v.sigma_fast * shock
        if v.shift:
            cloud[REGIME, i] = rng.random() < (v.stay_high if parents[REGIME, parent] else 1 - v.stay_low)


@subroutine
def _draw_score(table: Floats, z: float, rng: np.random.Generator) -> float:
    """Draw the leverage shock e given z, by a Cornish-Fisher expansion in its first three cumulants."""
    if math.isnan(z):
        return rng.standard_normal()
    rows, u = table[POSITIVE if z > 0 else NEGATIVE], math.log(z * z + 1e-16)
    mean, variance = interpolate(rows[SCORE_MEAN], u), interpolate(rows[SCORE_VARIANCE], u)
    if variance < 1e-9:
        return mean
    noise = rng.standard_normal()
    return mean + math.sqrt(variance) * noise + interpolate(rows[SCORE_THIRD], u) / (6 * variance) * (noise * noise - 1)
