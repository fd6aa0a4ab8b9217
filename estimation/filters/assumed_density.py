"""An approximate filter, some tens of times cheaper than the grid's.

It is the assumed-density filter of Ito and Xiong (2000). The two factors are taken as jointly normal before each
return. Gauss-Hermite quadrature over their sum then gives the day's likelihood, and their next means and covariances.
A vector's lanes hold different draws of the parameters.

A single fit's sampler is only guided by it, and corrects its values by the grid filter's. A joint model has hundreds
of series to follow, and uses it as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import LOG2_E, dependent_constant
from volserve.estimation.filters.grid.likelihood import GridModel, single
from volserve.estimation.filters.grid.tables import (
    HIGHEST_U,
    LOG_DENSITY,
    LOWEST_U,
    SCORE_MEAN,
    SCORE_VARIANCE,
    tabulate,
)
from volserve.estimation.filters.observations import NEGATIVE, POSITIVE, Observations
from volserve.estimation.model.mean import stacked
from volserve.estimation.model.measurements.terms import NOISE_DF, DependentTerm
from volserve.estimation.model.processes.base import HiddenState, stationary_variance
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Integers, Points, Reals
from volserve.estimation.numerics.compiled import inlined, kernel
from volserve.estimation.numerics.execution import Executor

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()
LANES, DRAWS_PER_CALL, TABLE_STEP = 16, 128, 1 / 4
# The filter starts as if the mean log square of so many first returns had measured h, with this variance. A stationary
# law alone can be too wide for the quadrature.
FIRST_RETURNS, FIRST_VARIANCE = 20, 0.7
# Sums are kept in single precision for so many days.
DAYS_SUMMED = 16
MISSING = -1
# With one factor and fewer returns, the posterior is too wide for the guide to save anything.
FEWEST_WITH_LEVERAGE = 800
# The rows of `_Draws.process`: each factor's persistence, its loading on e and its shock's variance; then the start.
MU, PHI, LOAD, SHOCK, PHI_FAST, LOAD_FAST, SHOCK_FAST, MEAN, VARIANCE, VARIANCE_FAST = range(10)
# The rows of a term in `_Draws.terms`, all over sd sqrt(NOISE_DF).
ON_VALUE, ON_ONE, ON_LOG_VARIANCE, ON_SIGN, ON_SIZE = range(5)


class FactorMoments(NamedTuple):
    """The two factors' means, variances and covariance before each return, and after the last. Neither holds mu."""

    slow: Floats
    fast: Floats
    variance: Floats
    variance_fast: Floats
    covariance: Floats


class _Days(NamedTuple):
    # NEGATIVE, POSITIVE or MISSING; log y^2; and y itself, all in units of the returns' standard deviation.
    sides: Integers
    levels: Floats
    returns: Floats
    # A column for each regressor of the log-variance, and for each dependent term.
    regressors: Floats
    readings: Floats


class _Draws(NamedTuple):
    """The last axis runs over the draws. The tables have it first."""

    process: Reals
    slopes: Reals
    terms: Reals
    tables: Reals
    has_score_variance: bool


def can_approximate(grid: GridModel, point: Points) -> bool:
    """Whether this filter knows all of the model's parts, and the grid filter is slow enough to need it."""
    model, design = grid.model, grid.observations.design
    if model.has_mean or model.law.has_cusp or model.process.hidden_state is HiddenState.REGIME:
        return False
    terms = design.terms(point) if design else ()
    is_slow = bool(terms) or model.process.hidden_state is HiddenState.FAST_FACTOR
    is_slow |= model.leverage and grid.observations.size >= FEWEST_WITH_LEVERAGE
    return is_slow and all(isinstance(each, DependentTerm) for each in terms)


def approximate_log_likelihood(grid: GridModel, points: Points, executor: Executor) -> Floats:
    """For each draw; -inf for one that breaks the model's conditions."""
    data, admitted = grid.observations, np.flatnonzero(grid.model.admits(points))
    days = _days_of(data)

    def evaluate(chosen: Integers) -> Floats:
        whole_vectors = np.resize(chosen, -(-chosen.size // LANES) * LANES)
        draws, constants = _prepare(grid, days, {name: v[whole_vectors] for name, v in points.items()})
        return (_log_likelihoods(days, draws, np.empty((0, 0), np.float32)) + constants)[: chosen.size]

    results = np.full(points["mu"].size, -np.inf)
    pieces = [admitted[first : first + DRAWS_PER_CALL] for first in range(0, admitted.size, DRAWS_PER_CALL)]
    for chosen, found in zip(pieces, executor.map(evaluate, pieces), strict=True):
        results[chosen] = np.nan_to_num(found, nan=-np.inf)
        executor.advance(0)
    return results + data.log_constant + float(np.sum((data.log_widths - data.log_squares / 2)[~data.is_missing]))


def predicted_moments(grid: GridModel, point: Points) -> FactorMoments:
    """The moments of p(factors_t | y_1..y_{t-1}), under one draw of the parameters."""
    days = _days_of(grid.observations)
    one = _prepare(grid, days, point)[0]
    process, slopes, terms = (each.repeat(LANES, axis=-1) for each in one[:3])
    draws = _Draws(process, slopes, terms, one.tables.repeat(LANES, axis=0), one.has_score_variance)
    record = np.empty((len(FactorMoments._fields), days.sides.size + LANES), np.float32)
    _log_likelihoods(days, draws, record)
    return FactorMoments(*record[:, : days.sides.size + 1].astype(float))


def _days_of(data: Observations) -> _Days:
    """A zero return is taken as a small one, on the side where most of its interval lies."""
    seen, design, nothing = ~data.is_missing, data.design, np.empty((data.size, 0))
    sides = np.append([NEGATIVE, POSITIVE], np.where(data.intervals[:, 1] > -data.intervals[:, 0], POSITIVE, NEGATIVE))
    sides = np.where(seen, sides[data.kinds], MISSING)
    if design is None:
        return _Days(sides, data.log_squares, np.zeros(data.size), nothing, nothing)
    readings = np.array([each.values for each in design.readings]).reshape(-1, data.size).T
    return _Days(
        sides,
        data.log_squares,
        design.returns / math.exp(data.log_variance / 2),
        np.ascontiguousarray(design.volatility_matrix),
        np.ascontiguousarray(np.where(seen[:, None], readings, np.nan)),
    )


def _prepare(grid: GridModel, days: _Days, points: Points) -> tuple[_Draws, Floats]:
    """The draws as the kernel reads them, and each one's constant."""
    model, level, zeros = grid.model, grid.observations.log_variance, np.zeros_like(points["mu"])
    mu, rows, variances = points["mu"] - level, [], []
    for names in (("phi", "sigma", "rho"), ("phi_fast", "sigma_fast", "rho_fast")):
        phi, sigma, rho = (points.get(name, zeros) for name in names)
        rows += [phi, sigma * rho, sigma**2]
        variances.append(stationary_variance(phi, sigma))
    miss = days.levels[:FIRST_RETURNS].mean() - grid.level_above_mu(points) - mu
    spread = variances[0] + FIRST_VARIANCE
    start = [miss * variances[0] / spread, variances[0] * FIRST_VARIANCE / spread, variances[1]]
    constants = -(miss**2 / spread + np.log(spread / FIRST_VARIANCE)) / 2

    terms, design = np.zeros((days.readings.shape[1], 5, mu.size)), grid.observations.design
    counts = np.isfinite(days.readings).sum(axis=0).tolist()
    for draw in range(mu.size if len(terms) else 0):
        for k, term in enumerate(design.terms(single(points, draw)) if design else ()):
            assert isinstance(term, DependentTerm)
            loadings = 1, term.bias + term.slope * level, term.slope, term.on_sign, term.on_size
            terms[k, :, draw] = np.divide(loadings, term.sd * math.sqrt(NOISE_DF))
            constants[draw] += counts[k] * dependent_constant(term.sd)

    shape = {parameter.name: points[parameter.name] for parameter in model.law.parameters}
    tables = tabulate(model.law, shape, True, np.empty((0, 2)), TABLE_STEP)[:, :, : SCORE_VARIANCE + 1]
    logs = np.maximum(tables[:, :, LOG_DENSITY] * LOG2_E, -200)
    # Less a twelfth of its second difference, a straight line between two entries is right on average.
    logs[..., 1:-1] -= np.diff(logs, 2) / 12
    tables[:, :, LOG_DENSITY] = logs
    arrays = [mu, *rows, *start], stacked(points, model.volatility_coefficients).T, terms
    process, slopes, single_terms = (np.ascontiguousarray(each, np.float32) for each in arrays)
    all_tables = np.ascontiguousarray(np.broadcast_to(tables, (mu.size, *tables.shape[1:])), np.float32)
    return _Draws(process, slopes, single_terms, all_tables, bool(tables[:, :, SCORE_VARIANCE].any())), constants


@kernel
def _log_likelihoods(days: _Days, draws: _Draws, record: Reals) -> Floats:
    """Unless it is empty, `record` gets the first draw's moments."""
    results, sums = np.zeros(len(draws.tables)), np.empty(LANES, np.float32)
    mode = simd.swap_float_mode(simd.FLUSH_DENORMALS)
    for first in range(0, results.size, LANES):
        _filter(days, draws, first, sums, results, record)
    simd.swap_float_mode(mode)
    return results


@inlined
def _filter(days: _Days, draws: _Draws, first: int, sums: Reals, results: Floats, record: Reals) -> None:
    """With n the standardised sum of the factors, each factor is its mean, plus a gain times n, plus a normal rest."""
    values, zeros = draws.process, simd.zeros(sums)
    phi, load = simd.load(values[PHI], first), simd.load(values[LOAD], first)
    phi_fast, load_fast = simd.load(values[PHI_FAST], first), simd.load(values[LOAD_FAST], first)
    slow, fast, total = simd.load(values[MEAN], first), zeros, zeros
    variance, variance_fast = simd.load(values[VARIANCE], first), simd.load(values[VARIANCE_FAST], first)
    covariance = zeros
    for day in range(days.sides.size + 1):
        if record.size:
            # The next day overwrites all but the first lane.
            for k, moment in enumerate((slow, fast, variance, variance_fast, covariance)):
                simd.store(record[k], day, moment)
        if day == days.sides.size:
            return
        sd = simd.sqrt(simd.maximum(variance + covariance * 2.0 + variance_fast, 1e-12))
        gain, gain_fast = (variance + covariance) * phi / sd, (variance_fast + covariance) * phi_fast / sd
        # The means of n and e given the day, what their variances differ from 1, and their covariance.
        n = e = of_n = of_e = of_both = zeros
        if days.sides[day] != MISSING:
            centre = simd.load(values[MU], first) + slow + fast
            for k in range(len(draws.slopes)):
                centre += simd.load(draws.slopes[k], first) * days.regressors[day, k]
            mass, n, e, of_n, of_e, of_both = _moments(days, draws, day, first, centre, sd)
            total += simd.log2(mass)
        slow, fast = slow * phi + gain * n + load * e, fast * phi_fast + gain_fast * n + load_fast * e
        on_n, on_e = gain * of_n + load * of_both, gain * of_both + load * of_e
        variance = variance * phi * phi + simd.load(values[SHOCK], first) + gain * on_n + load * on_e
        covariance = covariance * phi * phi_fast + gain_fast * on_n + load_fast * on_e
        variance_fast = variance_fast * phi_fast * phi_fast + simd.load(values[SHOCK_FAST], first)
        variance_fast += gain_fast * (gain_fast * of_n + load_fast * of_both * 2.0) + load_fast * load_fast * of_e
        if day % DAYS_SUMMED == 0 or day == days.sides.size - 1:
            simd.store(sums, 0, total)
            for lane in range(LANES):
                results[first + lane] += sums[lane] * math.log(2)
            total = zeros


@inlined
def _moments(
    days: _Days, draws: _Draws, day: int, first: int, centre: simd.Vector, sd: simd.Vector
) -> tuple[simd.Vector, simd.Vector, simd.Vector, simd.Vector, simd.Vector, simd.Vector]:
    """The day's likelihood; and given the day, E n, E e, Var n - 1, Var e - 1 and Cov(n, e)."""
    tables, size, like = draws.tables[first:], draws.tables.shape[3], draws.process[MU]
    rows = (simd.ramp(like) * 2.0 + float(days.sides[day])) * float(tables.shape[2] * size)
    mass = n = e = n_n = e_e = n_e = simd.zeros(like)
    for k in range(NODES.size):
        h = centre + sd * NODES[k]
        position = ((days.levels[day] - LOWEST_U) - h) * ((size - 1) / (HIGHEST_U - LOWEST_U))
        position = simd.minimum(simd.maximum(position, 0.0), size - 1.01)
        left = simd.floor(position)
        places, share = rows + left, position - left
        log_density = _between(tables, places, share, LOG_DENSITY * size)
        if len(draws.terms):
            log_density += _log_dependent(days, draws.terms, day, first, h)
        weight = simd.exp2(simd.maximum(log_density, -100.0)) * NODE_WEIGHTS[k]
        score = _between(tables, places, share, SCORE_MEAN * size)
        mass, n, n_n = mass + weight, n + weight * NODES[k], n_n + weight * NODES[k] ** 2
        e, e_e, n_e = e + weight * score, e_e + weight * score * score, n_e + weight * score * NODES[k]
        if draws.has_score_variance:
            e_e += weight * _between(tables, places, share, SCORE_VARIANCE * size)
    scale = 1.0 / mass
    n, e = n * scale, e * scale
    return mass, n, e, n_n * scale - n * n - 1.0, e_e * scale - e * e - 1.0, n_e * scale - n * e


@inlined
def _between(tables: Reals, places: simd.Vector, share: simd.Vector, shift: int) -> simd.Vector:
    left = simd.gather(tables, places, shift)
    return left + (simd.gather(tables, places, shift + 1) - left) * share


@inlined
def _log_dependent(days: _Days, terms: Reals, day: int, first: int, h: simd.Vector) -> simd.Vector:
    """To base 2, and less their constants."""
    z = simd.exp2(simd.minimum(simd.maximum(h * (-LOG2_E / 2), -30.0), 30.0)) * days.returns[day]
    square, total = z * z + 1.0, h * 0.0
    sign, size = z / simd.sqrt(square), simd.log2(square) * (1 / LOG2_E)
    for k in range(len(terms)):
        if not math.isnan(days.readings[day, k]):
            on = terms[k]
            expected = simd.load(on[ON_ONE], first) + simd.load(on[ON_LOG_VARIANCE], first) * h
            expected += simd.load(on[ON_SIGN], first) * sign + simd.load(on[ON_SIZE], first) * size
            miss = simd.load(on[ON_VALUE], first) * days.readings[day, k] - expected
            total += simd.log2(miss * miss + 1.0) * (-(NOISE_DF + 1) / 2)
    return total
