"""Asai's steps (3.G) for a regression with ARMA errors, and steps for the regressors of the volatility.

The basic sweep sees the shocks e_t, cleared of the regressors' offsets, in place of the returns. Given the path, e is
linear in the regression's coefficients and in the ar ones, so under normal shocks their laws are normal. It is
linearised in the ma ones (Chib and Greenberg).

The volatility's regressors are centred where mu is free. The chain's mu and path then hold their mean effect.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.theta import MU, NU, PHI, SIGMA, SKEW
from volserve.estimation.inference.gibbs.kernels.newton import (
    QuadraticExpansion,
    ScoreTable,
    draw_share,
    log_flow,
    propose,
    regress,
    score_at,
    tabulate_score,
)
from volserve.estimation.inference.gibbs.kernels.priors import FIRST, SECOND
from volserve.estimation.inference.gibbs.kernels.single_move import draw_volatility
from volserve.estimation.inference.gibbs.kernels.skew_ged import SkewGedShape, shape_at, sum_log_densities
from volserve.estimation.inference.gibbs.kernels.state import (
    LOG_VARIANCE,
    RETURN,
    Record,
    Setup,
    State,
    copy_into,
    keep,
)
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.numerics.compiled import kernel, subroutine

# The kinds of block. The volatility's coefficients move once with the path held, and once with the log-variance held:
# the first suits a regressor that jumps from day to day, and the second one that drifts as the path does.
LINEAR, NONLINEAR, PATH_HELD, VARIANCE_HELD = range(4)


class Regression(NamedTuple):
    """One chain's coefficients, priors and data. The coefficients' order is mean, ar, ma, and then volatility."""

    coefficients: Floats
    prior_means: Floats
    prior_sds: Floats
    # Each block's kind, and which coefficients it moves.
    kinds: Integers
    members: np.ndarray
    ar: int
    ma: int
    # The returns and a row for each regressor of their mean, over the returns' standard deviation.
    returns: Floats
    mean_rows: Floats
    # A row for each regressor of the volatility, and what was taken off it.
    volatility_rows: Floats
    centres: Floats
    prior_mu: float
    # Half the tick of each zero return.
    reaches: Floats


class Conditioning(NamedTuple):
    """What stays as it is while the coefficients are drawn."""

    shape: SkewGedShape
    scores: ScoreTable
    # What each return is beyond its record: 0, but for a zero return.
    remainders: Floats


@kernel
def advance(regression: Regression, setup: Setup, state: State, rng: np.random.Generator, record: Record) -> None:
    """Run a single-move sweep, and update one random block of coefficients, for each row of `record`.

    The record gets the coefficients after theta, and the whole log-variance, h_t + w_t'c, in place of the path.
    """
    h, y, remainders = state.days[LOG_VARIANCE], state.days[RETURN], np.zeros(regression.returns.size)
    shocks, offsets = (
        _errors_and_shocks(regression, regression.coefficients)[1],
        _offsets(regression, regression.coefficients),
    )
    for sweep in range(len(record.thetas)):
        draw_volatility(setup, state, rng)
        for t in setup.zero_days:
            remainders[t] = y[t] * math.exp(offsets[t] / 2) - shocks[t]
        shape = shape_at(state.theta[NU], state.theta[SKEW])
        given = Conditioning(shape, tabulate_score(shape), remainders)
        # The path mixes so much more slowly that one block in a sweep is enough.
        if regression.kinds.size:
            _draw_block(regression, setup, state, given, int(rng.random() * regression.kinds.size), rng)

        shocks, offsets = (
            _errors_and_shocks(regression, regression.coefficients)[1],
            _offsets(regression, regression.coefficients),
        )
        for t in range(y.size):
            y[t] = (shocks[t] + remainders[t]) * (math.exp(-offsets[t] / 2) if regression.centres.size else 1.0)
        for row, t in enumerate(setup.zero_days):
            for end in range(2):
                setup.zero_ends[row, end] = (shocks[t] + (2 * end - 1) * regression.reaches[row]) * math.exp(
                    -offsets[t] / 2
                )
        setup.priors[MU, FIRST] = regression.prior_mu + _mean_offset(regression, regression.coefficients)

        keep(record, sweep, state)
        copy_into(record.thetas[sweep, state.theta.size :], regression.coefficients)
        record.thetas[sweep, MU] -= _mean_offset(regression, regression.coefficients)
        for t in range(h.size if record.slots[sweep] >= 0 else 0):
            record.days[record.slots[sweep], LOG_VARIANCE, t] += offsets[t]


@subroutine
def _draw_block(
    regression: Regression, setup: Setup, state: State, given: Conditioning, block: int, rng: np.random.Generator
) -> None:
    kind, members, count = regression.kinds[block], np.empty(regression.coefficients.size, np.int64), 0
    for k in range(members.size):
        members[count], count = k, count + regression.members[block, k]
    is_normal = kind == VARIANCE_HELD or (kind == LINEAR and given.shape.nu == 2 and given.shape.skew == 0)
    here = _expand(regression, setup, state, given, kind, members[:count], regression.coefficients)
    share = 1.0 if is_normal else draw_share(rng)
    move, proposed = propose(here, share, rng), regression.coefficients.copy()
    for i in range(count):
        proposed[members[i]] += move[i]
    first_ma = len(regression.mean_rows) + regression.ar
    if not (
        _is_stationary(proposed[len(regression.mean_rows) : first_ma], 1.0)
        and _is_stationary(proposed[first_ma : first_ma + regression.ma], -1.0)
        and math.isfinite(move[0])
    ):
        return
    if not is_normal:
        there = _expand(regression, setup, state, given, kind, members[:count], proposed)
        if not log_flow(here, share, move, 1.0) - log_flow(there, share, move, -1.0) < rng.standard_exponential():
            return
    if kind == VARIANCE_HELD:
        before, after = _offsets(regression, regression.coefficients), _offsets(regression, proposed)
        for t in range(before.size):
            state.days[LOG_VARIANCE, t] += before[t] - after[t]
    copy_into(regression.coefficients, proposed)


@subroutine
def _expand(
    regression: Regression, setup: Setup, state: State, given: Conditioning, kind: int, members: Integers, at: Floats
) -> QuadraticExpansion:
    if kind == VARIANCE_HELD:
        value, gradient, precision = _of_innovations(regression, state, members)
    else:
        value, gradient, precision = _of_shocks(regression, state.days[LOG_VARIANCE], given, kind, members, at)
    for i, k in enumerate(members):
        gap = (at[k] - regression.prior_means[k]) / regression.prior_sds[k]
        value -= gap * gap / 2
        gradient[i] -= gap / regression.prior_sds[k]
        precision[i, i] += 1 / regression.prior_sds[k] ** 2
    if kind >= PATH_HELD and setup.free[MU]:
        # The prior of mu is for the chain's less the regressors' mean effect.
        first, sd = at.size - regression.centres.size, setup.priors[MU, SECOND]
        gap = (state.theta[MU] - _mean_offset(regression, at) - regression.prior_mu) / sd
        value -= gap * gap / 2
        for i, k in enumerate(members):
            gradient[i] += gap * regression.centres[k - first] / sd
            for j in range(i + 1):
                precision[i, j] += regression.centres[k - first] * regression.centres[members[j] - first] / sd**2
    return QuadraticExpansion(value, gradient, precision)


@subroutine
def _of_shocks(
    regression: Regression, h: Floats, given: Conditioning, kind: int, members: Integers, at: Floats
) -> QuadraticExpansion:
    """The returns' log density given the path."""
    (errors, shocks), offsets, value = _errors_and_shocks(regression, at), _offsets(regression, at), 0.0
    weights, z, scores, columns = np.empty(h.size), np.empty(h.size), np.empty(h.size), np.zeros((members.size, h.size))
    for t in range(h.size):
        weights[t] = math.exp(-(h[t] + offsets[t]) / 2)
        z[t], value = (shocks[t] + given.remainders[t]) * weights[t], value - offsets[t] / 2
        scores[t] = score_at(given.scores.table, z[t])
        scores[t] = (z[t] * scores[t] - 1) / 2 if kind == PATH_HELD else scores[t]
    first_ar, first_ma = len(regression.mean_rows), len(regression.mean_rows) + regression.ar
    ar, ma = at[first_ar:first_ma], at[first_ma : first_ma + regression.ma]
    for i, k in enumerate(members):
        if kind == PATH_HELD:
            copy_into(columns[i], regression.volatility_rows[k - first_ma - regression.ma])
            continue
        # What e loses for each unit of this coefficient.
        if k < first_ar:
            _filter(regression.mean_rows[k], ar, ma, columns[i])
        else:
            source, lag = (errors, k - first_ar + 1) if k < first_ma else (shocks, k - first_ma + 1)
            _filter(source[:-lag], ar[:0], ma, columns[i, lag:])
        for t in range(h.size):
            columns[i, t] *= weights[t]
    information = given.scores.scale / 4 if kind == PATH_HELD else given.scores.location
    return regress(value + sum_log_densities(given.shape, z), columns, scores, information)


@subroutine
def _of_innovations(regression: Regression, state: State, members: Integers) -> QuadraticExpansion:
    """With the log-variance held, the volatility's coefficients are those of a regression with AR(1) errors."""
    h, (mu, phi, sigma) = state.days[LOG_VARIANCE], (state.theta[MU], state.theta[PHI], state.theta[SIGMA])
    rows, first = np.empty((members.size + 1, h.size)), regression.coefficients.size - regression.centres.size
    for i in range(len(rows)):
        x, level = (regression.volatility_rows[members[i] - first], 0.0) if i < members.size else (h, mu)
        rows[i, 0] = (x[0] - level) * math.sqrt(1 - phi * phi) / sigma
        for t in range(1, h.size):
            rows[i, t] = (x[t] - level - phi * (x[t - 1] - level)) / sigma
    return regress(0.0, rows[:-1], rows[-1], 1.0)


@subroutine
def _errors_and_shocks(regression: Regression, at: Floats) -> tuple[Floats, Floats]:
    errors, shocks, first_ma = (
        regression.returns.copy(),
        np.empty(regression.returns.size),
        len(regression.mean_rows) + regression.ar,
    )
    for k in range(len(regression.mean_rows)):
        for t in range(errors.size):
            errors[t] -= at[k] * regression.mean_rows[k, t]
    _filter(errors, at[len(regression.mean_rows) : first_ma], at[first_ma : first_ma + regression.ma], shocks)
    return errors, shocks


@subroutine
def _filter(x: Floats, ar: Floats, ma: Floats, out: Floats) -> None:
    """Write the ARMA shocks of x into `out`, as `model.mean.shocks_of` computes them."""
    copy_into(out, x)
    for i in range(ar.size):
        for t in range(i + 1, x.size):
            out[t] -= ar[i] * x[t - i - 1]
    for t in range(x.size if ma.size else 0):
        for j in range(min(ma.size, t)):
            out[t] -= ma[j] * out[t - j - 1]


@subroutine
def _offsets(regression: Regression, at: Floats) -> Floats:
    offsets, first = np.zeros(regression.returns.size), at.size - regression.centres.size
    for k in range(regression.centres.size):
        for t in range(offsets.size):
            offsets[t] += at[first + k] * regression.volatility_rows[k, t]
    return offsets


@subroutine
def _mean_offset(regression: Regression, at: Floats) -> float:
    total = 0.0
    for k in range(regression.centres.size):
        total += at[at.size - regression.centres.size + k] * regression.centres[k]
    return total


@subroutine
def _is_stationary(lags: Floats, sign: float) -> bool:
    """Whether the lags times the sign are those of a stationary autoregression, as in `model.mean.is_stationary`."""
    rest = lags.copy()
    for last in range(lags.size - 1, -1, -1):
        partial, before = sign * rest[last], rest.copy()
        if not abs(partial) < 1:
            return False
        for i in range(last):
            rest[i] = (before[i] + partial * before[last - 1 - i]) / (1 - partial * partial)
    return True
