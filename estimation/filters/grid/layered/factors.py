"""The filter of the two-factor model, on a grid in the total log-variance x = h + f.

A return sees x alone, so given x it says nothing more of the fast factor f, and the step from (x, f) is linear and
Gaussian. Each node therefore carries f's law as a normal times a Hermite series, whose moments move in closed form.
The series is cut at `order`; two more terms make the error about ten times smaller. Lengths are in nodes.

With C(u) = E exp(u f) over the normal's own, and d the standardised step of x, a source adds to a target

    normal(d) exp(u E[f' | d] + u^2 Var[f' | d] / 2) C(r t + q u),    with each t^n read as He_n(d),

where r and q are how f moves d and what is left of f' given d. The target keeps this series in u up to the order.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import HALF_LOG2_ROOT, Days
from volserve.estimation.filters.grid.emission import Cursor, Emission, locate, read, resample
from volserve.estimation.filters.grid.forward import (
    MAX_FRINGE_SHARE,
    History,
    nodes_above,
    rescuing_offset,
    smallest_total,
    stationary_window,
)
from volserve.estimation.filters.grid.layered.weighing import FRINGE, MASS, PREDICTED, TOUCHED, weigh
from volserve.estimation.filters.grid.layout import (
    BLOCK,
    FURTHER,
    PHI,
    RHO,
    SIGMA,
    SPACING,
    WIDEST_LEVEL,
    Grid,
    aligned,
    lay_out,
)
from volserve.estimation.filters.grid.recording import record_prediction
from volserve.estimation.filters.grid.starting import Start, start_window, stride, value_at
from volserve.estimation.filters.grid.tables import SCORE_MEAN, SCORE_THIRD, SCORE_VARIANCE
from volserve.estimation.filters.grid.transition import FAR, NORMAL_PEAK, Window, block_start, normal_weights
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, outlined, subroutine

PHI_FAST, SIGMA_FAST, RHO_FAST = FURTHER, FURTHER + 1, FURTHER + 2
MOST_ORDER = 6
# A filtered state keeps the series to the order that single precision carries.
STORED_ORDER = 4
# Further rows of the state. Of f given x: its mean, its variance, and its series, of which row k is LAW + k.
LAW = TOUCHED
F_MEAN, F_VARIANCE = LAW + 1, LAW + 2
# Of the step from a node: x's centre and precision, and f's centre, its slope on d, and its variance given d.
CENTRE, PRECISION, F_CENTRE, F_SLOPE, F_SPREAD, CARRIED = range(LAW + MOST_ORDER + 1, LAW + MOST_ORDER + 7)
# From here on, the coefficient of u^j t^n is row TERMS + (MOST_ORDER + 1) j + n.
TERMS = CARRIED + 1
ROWS = TERMS + (MOST_ORDER + 1) ** 2
# What the smoother needs of each day, in this order.
KEPT_ROWS = (MASS, PREDICTED, F_MEAN, F_VARIANCE, CENTRE, PRECISION, F_CENTRE, F_SLOPE, F_SPREAD, CARRIED)
# Far in the tails a cut series misleads. Its effect on a weight is held within these, and a term within this size.
LARGEST_FALL, LARGEST_RISE, LARGEST_TERM = 0.75, 3.0, 0.3
BINOMIALS = np.array([[math.comb(j + n, j) for n in range(MOST_ORDER + 1)] for j in range(MOST_ORDER + 1)], float)


class Step(NamedTuple):
    """x' = centre + phi (x - centre) + gap f + load e + noise, and f' = phi_fast f + fast_load e + noise."""

    phi: float
    phi_fast: float
    gap: float
    load: float
    fast_load: float
    # Of the two noises.
    variance: float
    fast_variance: float
    covariance: float
    # f's share of the stationary variance of x.
    fast_share: float


class FactorWorkspace(NamedTuple):
    """The grid, tables and arrays of one pass of the two-factor filter."""

    grid: Grid
    emission: Emission
    step: Step
    state: Reals
    # Three series of vectors.
    scratch: Reals


@subroutine
def lay_out_total(draw: Floats, depth: float) -> tuple[Grid, Step]:
    """The grid is that of the AR(1) with the same stationary variance and the same steps."""
    slow, fast = draw[SIGMA] / draw[SPACING], draw[SIGMA_FAST] / draw[SPACING]
    phi, phi_fast, steps = draw[PHI], draw[PHI_FAST], slow**2 + fast**2
    fast_load = fast * draw[RHO_FAST] if draw.size > RHO_FAST else 0.0
    load, fast_spread = slow * draw[RHO] + fast_load, fast**2 / (1 - phi_fast**2)
    spread, alike = slow**2 / (1 - phi**2) + fast_spread, draw.copy()
    alike[PHI], alike[SIGMA], alike[RHO] = math.sqrt(max(1 - steps / spread, 0.0)), math.sqrt(steps) * draw[SPACING], 0
    noises = steps - load**2, fast**2 - fast_load**2, fast**2 - load * fast_load
    step = Step(phi, phi_fast, phi_fast - phi, load, fast_load, *noises, fast_spread / spread)
    return lay_out(alike, depth, -WIDEST_LEVEL, WIDEST_LEVEL), step


@subroutine
def prepare(grid: Grid, step: Step, table: Floats, days: Days, nominal_days: int, like: Reals) -> FactorWorkspace:
    """Allocate the workspace of one pass, in the precision of `like`."""
    state = aligned(ROWS * grid.size, like).reshape((ROWS, grid.size))
    scratch = aligned(3 * (MOST_ORDER + 1) * BLOCK, like)
    return FactorWorkspace(grid, resample(table, days, grid, nominal_days, like), step, state, scratch)


@inlined
def order(like: Reals) -> int:
    """The order at which the Hermite series is cut, which is lower in single precision."""
    return 4 if simd.lanes(like) == 16 else MOST_ORDER


@outlined
def run_filter(work: FactorWorkspace, start: Start, history: History) -> float:
    """The log-likelihood less its constant, or NaN. The rows of `start` are the log mass and the series of f."""
    grid, emission, state, like = work.grid, work.emission, work.state, work.scratch
    cut, targets, sources = math.exp(-grid.depth), stationary_window(grid), stationary_window(grid)
    log_likelihood, share, recorded = 0.0, 0.0, 0
    if start.nodes.size:
        targets = sources = start_window(start, grid)
        if not 0 <= targets.first <= targets.last < grid.size - 2 * BLOCK:
            return np.nan
        _load_start(work, start, targets)
    else:
        _start(work, targets)
    for t in range(len(history.windows)):
        if t >= history.predictions.first_day and share <= MAX_FRINGE_SHARE:
            record_prediction(history.predictions, t, grid, state[PREDICTED], targets, state[F_MEAN:].reshape(-1))
        cursor, offset = locate(emission, grid, t, targets.first, targets.last), 0.0
        while True:
            total, fringe = weigh(emission, grid, cursor, targets, offset, state[PREDICTED], state)
            if total >= smallest_total(cut, like) or offset != 0:
                break
            offset = rescuing_offset(emission, grid, cursor, sources, targets)
            if math.isnan(offset):
                return np.nan
        share = fringe / total
        if not (total >= smallest_total(cut, like) and share < 0.9):
            return np.nan
        log_likelihood += math.log(total) + offset * math.log(2)
        sources = nodes_above(state[MASS], targets, cut * total)
        history.windows[t, 0], history.windows[t, 1] = sources

        targets = _plan(work, cursor, sources)
        if history.probabilities.size:
            for row in KEPT_ROWS:
                for node in range(sources.first, sources.last + 1):
                    history.probabilities[recorded] = state[row, node] / (total if row == MASS else 1.0)
                    recorded += 1
        if t + 1 < len(history.windows):
            if not 0 <= targets.first <= targets.last < grid.size - 2 * BLOCK:
                return np.nan
            _move(work, sources, targets, 1 / total)
    return log_likelihood if share <= MAX_FRINGE_SHARE else np.nan


@inlined
def _start(work: FactorWorkspace, window: Window) -> None:
    grid, state, share, zeros = work.grid, work.state, work.step.fast_share, simd.zeros(work.scratch)
    for node in range(block_start(window.first, work.scratch), window.last + 1, simd.lanes(work.scratch)):
        distance = simd.ramp(work.scratch) + (node - grid.centre)
        for row in range(TOUCHED, CENTRE):
            simd.store(state[row], node, zeros)
        simd.store(state[PREDICTED], node, normal_weights(distance, grid.stationary_sd))
        simd.store(state[F_MEAN], node, distance * share)
        simd.store(state[F_VARIANCE], node, zeros + share * (1 - share) * grid.stationary_sd**2)


@outlined
def _load_start(work: FactorWorkspace, start: Start, window: Window) -> None:
    grid, state = work.grid, work.state
    for node in range(block_start(window.first, work.scratch), window.last + 1, simd.lanes(work.scratch)):
        for row in range(PREDICTED, CENTRE):
            simd.store(state[row], node, simd.zeros(work.scratch))
    for node in range(window.first, window.last + 1):
        state[PREDICTED, node] = math.exp(value_at(start, 0, grid, node)) / stride(start, grid)
        for power in range(1, STORED_ORDER + 1):
            state[LAW + power, node] = value_at(start, power, grid, node) / grid.spacing**power
        state[F_VARIANCE, node] = max(state[F_VARIANCE, node], 0.0)
    # Paths from the law's two ends show whether what lies beyond them would have mattered.
    for node in (window.first, window.last):
        state[TOUCHED, node] = state[PREDICTED, node]


@inlined
def _plan(work: FactorWorkspace, cursor: Cursor, sources: Window) -> Window:
    """Fill in each source's step, and return the targets. x's centres count from the first source."""
    grid, step, state, like = work.grid, work.step, work.state, work.scratch
    zeros, top = simd.zeros(like), order(like)
    lowest, highest, drift = zeros + FAR, zeros - FAR, (grid.centre - sources.first) * (1 - step.phi)
    for node in range(block_start(sources.first, like), sources.last + 1, simd.lanes(like)):
        position, e, e_variance, e_third = simd.ramp(like) + (node - sources.first), zeros, zeros, zeros
        if work.emission.table.shape[1] > 1:
            e = read(work.emission, grid, cursor, SCORE_MEAN, node)
            e_variance = simd.maximum(read(work.emission, grid, cursor, SCORE_VARIANCE, node), 0.0)
            e_third = read(work.emission, grid, cursor, SCORE_THIRD, node)
        mean, variance = simd.load(state[F_MEAN], node), simd.load(state[F_VARIANCE], node)
        centre = position * step.phi + drift + mean * step.gap + e * step.load
        sd = simd.sqrt(variance * step.gap**2 + e_variance * step.load**2 + step.variance)
        precision = 1.0 / sd
        slope = variance * (step.phi_fast * step.gap) + e_variance * (step.load * step.fast_load) + step.covariance
        slope = slope * precision
        spread = variance * step.phi_fast**2 + e_variance * step.fast_load**2 + step.fast_variance - slope * slope
        r, e_r = precision * step.gap, precision * step.load
        q, e_q = step.phi_fast - slope * r, step.fast_load - slope * e_r
        simd.store(state[CENTRE], node, centre)
        simd.store(state[PRECISION], node, precision)
        simd.store(state[F_CENTRE], node, mean * step.phi_fast + e * step.fast_load)
        simd.store(state[F_SLOPE], node, slope)
        simd.store(state[F_SPREAD], node, spread)
        simd.store(state[CARRIED], node, q)
        q_power, e_q_power = zeros + 1.0, e_third * (1 / 6)
        for j in range(top + 1):
            powers, e_powers = q_power, e_q_power
            for n in range(top + 1 - j):
                if j + n >= 3:
                    term = simd.load(state[LAW + j + n], node) * powers + (e_powers if j + n == 3 else zeros)
                    simd.store(state[TERMS + (MOST_ORDER + 1) * j + n], node, term * BINOMIALS[j, n])
                powers, e_powers = powers * r, e_powers * e_r
            q_power, e_q_power = q_power * q, e_q_power * e_q
        outside = simd.maximum(0.0 - position, position - (sources.last - sources.first))
        lowest = simd.minimum(simd.where_less(outside, 0.5, centre - sd * grid.reach, FAR), lowest)
        highest = simd.maximum(simd.where_less(outside, 0.5, centre + sd * grid.reach, -FAR), highest)
    return Window(sources.first + math.floor(simd.smallest(lowest)), sources.first + math.ceil(simd.largest(highest)))


@inlined
def _move(work: FactorWorkspace, sources: Window, targets: Window, scale: float) -> None:
    state, like, lanes, top = work.state, work.scratch, simd.lanes(work.scratch), order(work.scratch)
    start = block_start(targets.first, like)
    for node in range(start, targets.last + 2 * lanes, lanes):
        for row in range(PREDICTED, LAW + top + 1):
            simd.store(state[row], node, simd.zeros(like))
    # Moments are summed about the line on which the likeliest source puts f, so that little cancels.
    mode = sources.first
    for source in range(sources.first, sources.last + 1):
        mode = source if state[MASS, source] > state[MASS, mode] else mode
    tilt = np.float64(state[F_SLOPE, mode] * state[PRECISION, mode])
    level = state[F_CENTRE, mode] - tilt * state[CENTRE, mode]
    for source in range(sources.first, sources.last + 1):
        centre, reach = state[CENTRE, source], work.grid.reach / state[PRECISION, source]
        first = max(sources.first + math.ceil(centre - reach), targets.first)
        for node in range(first, min(sources.first + math.floor(centre + reach), targets.last) + 1, lanes):
            position = simd.ramp(like) + (node - sources.first)
            _add(state, like, source, node, position, position * tilt + level, scale)
    for node in range(start, targets.last + 1, lanes):
        _settle(state, like, node, (simd.ramp(like) + (node - sources.first)) * tilt + level)


@inlined
def _add(
    state: Reals, scratch: Reals, source: int, node: int, position: simd.Vector, line: simd.Vector, scale: float
) -> None:
    """One source's part in a vector of targets."""
    top, zeros = order(scratch), simd.zeros(scratch)
    hermite, series, normal = 0, (MOST_ORDER + 1) * BLOCK, 2 * (MOST_ORDER + 1) * BLOCK
    precision = simd.spread(state[PRECISION], source)
    d = (position - simd.spread(state[CENTRE], source)) * precision
    offset = simd.spread(state[F_CENTRE], source) + simd.spread(state[F_SLOPE], source) * d - line
    _fill_normal_series(scratch, normal, offset, simd.spread(state[F_SPREAD], source))
    before, now = zeros, zeros + 1.0
    for n in range(top + 1):
        simd.store(scratch, hermite + n * BLOCK, now)
        before, now = now, d * now - before * float(n)
    damping = zeros
    for j in range(top + 1):
        term = zeros
        for n in range(max(3 - j, 0), top + 1 - j):
            coefficient = simd.spread(state[TERMS + (MOST_ORDER + 1) * j + n], source)
            term += coefficient * simd.load(scratch, hermite + n * BLOCK)
        if j == 0:
            damping = 1.0 / simd.maximum(simd.maximum(term * (-1 / LARGEST_FALL), term * (1 / LARGEST_RISE)), 1.0)
        simd.store(scratch, series + j * BLOCK, term * damping + (1.0 if j == 0 else 0.0))
    weight = simd.exp2(d * d * -(HALF_LOG2_ROOT**2)) * (precision * NORMAL_PEAK)
    mass = weight * (simd.spread(state[MASS], source) * scale)
    touched = weight * (simd.spread(state[FRINGE], source) * scale) * simd.load(scratch, series)
    simd.store(state[TOUCHED], node, simd.load(state[TOUCHED], node) + touched)
    for k in range(top + 1):
        sums = state[LAW + k if k else PREDICTED]
        simd.store(sums, node, simd.load(sums, node) + mass * _product_term(scratch, series, normal, k))


@inlined
def _settle(state: Reals, scratch: Reals, node: int, line: simd.Vector) -> None:
    """From the sums at a vector of targets to f's law there."""
    top, sums, inverse = order(scratch), 0, (MOST_ORDER + 1) * BLOCK
    scale = 1.0 / simd.maximum(simd.load(state[PREDICTED], node), 1e-36 if simd.lanes(scratch) == 16 else 1e-300)
    simd.store(scratch, sums, simd.zeros(scratch) + 1.0)
    for k in range(1, top + 1):
        simd.store(scratch, sums + k * BLOCK, simd.load(state[LAW + k], node) * scale)
    mean = simd.load(scratch, sums + BLOCK)
    variance = simd.maximum(simd.load(scratch, sums + 2 * BLOCK) * 2.0 - mean * mean, 0.0)
    _fill_normal_series(scratch, inverse, 0.0 - mean, 0.0 - variance)
    simd.store(state[F_MEAN], node, mean + line)
    simd.store(state[F_VARIANCE], node, variance)
    sd, bound = simd.sqrt(variance), variance * LARGEST_TERM
    for k in range(3, top + 1):
        bound = bound * sd
        term = _product_term(scratch, sums, inverse, k)
        simd.store(state[LAW + k], node, simd.minimum(simd.maximum(term, 0.0 - bound), bound))


@inlined
def _fill_normal_series(scratch: Reals, at: int, mean: simd.Vector, variance: simd.Vector) -> None:
    """The coefficients of exp(mean u + variance u^2 / 2)."""
    before, now = simd.zeros(scratch), simd.zeros(scratch) + 1.0
    for k in range(order(scratch) + 1):
        simd.store(scratch, at + k * BLOCK, now)
        before, now = now, (mean * now + variance * before) * (1 / (k + 1))


@inlined
def _product_term(scratch: Reals, one: int, other: int, power: int) -> simd.Vector:
    """One coefficient of the product of two power series, the second of which begins with 1."""
    term = simd.load(scratch, one + power * BLOCK)
    for j in range(power):
        term += simd.load(scratch, one + j * BLOCK) * simd.load(scratch, other + (power - j) * BLOCK)
    return term
