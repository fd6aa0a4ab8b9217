"""The grid filter and smoother of the switching model: both regimes have the same nodes of h, and the same moves."""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.backward import (
    CDF,
    FILTERED,
    KNOTS,
    LOG_MEAN_VOLATILITY,
    SMOOTHED,
    recorded_length,
    summarise,
)
from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.emission import Cursor, Emission, locate, on_grid, read_log_density, resample
from volserve.estimation.filters.grid.forward import (
    MAX_FRINGE_SHARE,
    History,
    fits_in_memory,
    nodes_above,
    rescuing_offset,
    smallest_total,
    stationary_window,
)
from volserve.estimation.filters.grid.layered.weighing import FRINGE, MASS, PREDICTED, TOUCHED, weigh
from volserve.estimation.filters.grid.layout import FURTHER, WIDEST_LEVEL, Grid, aligned, lay_out
from volserve.estimation.filters.grid.recording import Predictions, record_prediction
from volserve.estimation.filters.grid.starting import Start, start_window, stride, value_at
from volserve.estimation.filters.grid.transition import (
    Band,
    Moves,
    Window,
    allocate_band,
    allocate_moves,
    apply_heights,
    band_step,
    band_targets,
    block_start,
    moves_expectation,
    moves_step,
    normal_weights,
    plan_moves,
)
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, outlined, subroutine

SHIFT, STAY_LOW, STAY_HIGH = FURTHER, FURTHER + 1, FURTHER + 2
# A summary's further column.
HIGH_REGIME = CDF + KNOTS.size
# A regime this improbable is left out of the day's summary.
NEGLIGIBLE_SHARE = 1e-4


class Regime(NamedTuple):
    """One regime's grid, emission density, transition and probabilities, and its chance of lasting."""

    # Its nodes lie at the log-variance, which includes the shift.
    grid: Grid
    emission: Emission
    moves: Moves
    state: Reals
    stay: float


class RegimeWorkspace(NamedTuple):
    """The two regimes and their shared arrays, for one pass of the switching filter."""

    low: Regime
    high: Regime
    band: Band
    # The mass of both regimes together, and the high one's share of it.
    overall: Reals
    high_shares: Reals


@kernel
def run(
    days: Days,
    table: Floats,
    draw: Floats,
    depth: float,
    like: Reals,
    nominal_days: int,
    start: Start,
    predictions: Predictions,
    anchors: Floats,
    out: Floats,
) -> float:
    """Filter one draw of the switching model. Return the log-likelihood less its constant, or NaN for a deeper pass.

        p(h_{t+1}, S_{t+1} | y_1..y_t) = sum P(S_{t+1} | S_t) p(h_{t+1} | h_t, S_t, y_t) p(h_t, S_t | y_1..y_t)

    It fills in the predictions of h. If `out` has room, it also smooths, as `summarise_path` does.
    """
    grid, count = lay_out(draw, depth, -WIDEST_LEVEL, WIDEST_LEVEL), days.levels.size
    if not fits_in_memory(grid):
        return np.nan
    work, windows = _prepare(grid, table, days, draw, nominal_days, like), np.empty((count, 2), np.int64)
    mode = simd.swap_float_mode(simd.FLUSH_DENORMALS)
    log_likelihood = _filter(work, start, History(windows, like[:0], predictions))
    if out.size and not math.isnan(log_likelihood):
        room = 0
        for t in range(count):
            room += 2 * recorded_length(Window(windows[t, 0], windows[t, 1]), like)
        history = History(windows, aligned(room, like), predictions)
        _filter(work, start, history)
        _smooth(work, history, anchors, np.empty(grid.size + 8), np.empty(out.shape[2]), out)
    simd.swap_float_mode(mode)
    return log_likelihood


@subroutine
def _prepare(grid: Grid, table: Floats, days: Days, draw: Floats, nominal_days: int, like: Reals) -> RegimeWorkspace:
    size, shifted = grid.size, Grid(grid.origin + draw[SHIFT], *grid[1:])
    emission = resample(table, days, grid, nominal_days, like)
    other = on_grid(table, emission.slices, emission.phases, emission.columns, days, shifted)
    states = aligned(8 * size, like).reshape((2, 4, size))
    low = Regime(grid, emission, allocate_moves(size, like), states[0], draw[STAY_LOW])
    high = Regime(shifted, other, allocate_moves(size, like), states[1], draw[STAY_HIGH])
    return RegimeWorkspace(
        low, high, allocate_band(grid, grid.score_load == 0, like), aligned(size, like), aligned(size, like)
    )


@outlined
def _filter(work: RegimeWorkspace, start: Start, history: History) -> float:
    """The rows of `start` are the log mass of the low regime and of the high one."""
    low, high, overall, grid = work.low, work.high, work.overall, work.low.grid
    cut, lanes = math.exp(-grid.depth), simd.lanes(overall)
    targets = sources = start_window(start, grid) if start.nodes.size else stationary_window(grid)
    log_likelihood, product, scale, share, is_skewed, recorded = 0.0, 1.0, 1.0, 0.0, False, 0
    for t in range(len(history.windows)):
        if targets.first < 0 or targets.last >= grid.size:
            return np.nan
        if t == 0 and start.nodes.size:
            _load_start(work, start, targets)
        else:
            _predict(work, t == 0, sources, targets, is_skewed, scale)
        if t >= history.predictions.first_day and share <= MAX_FRINGE_SHARE:
            for node in range(targets.first, targets.last + 1):
                work.high_shares[node] = high.state[PREDICTED, node] / max(overall[node], 1e-37)
            record_prediction(history.predictions, t, grid, overall, targets, work.high_shares)

        at_low = locate(low.emission, grid, t, targets.first, targets.last)
        at_high, offset = locate(high.emission, high.grid, t, targets.first, targets.last), 0.0
        while True:
            low_total, low_fringe = weigh(low.emission, grid, at_low, targets, offset, overall, low.state)
            high_total, high_fringe = weigh(high.emission, high.grid, at_high, targets, offset, overall, high.state)
            total = low_total + high_total
            if total >= smallest_total(cut, overall) or offset != 0:
                break
            offset = _rescuing_offset(work, at_low, at_high, sources, targets)
            if math.isnan(offset):
                return np.nan
        scale, share = 1 / total, (low_fringe + high_fringe) / total
        if not (total >= smallest_total(cut, overall) and share < 0.9):
            return np.nan
        product *= total
        if offset != 0 or not 1e-100 < product < 1e100:
            log_likelihood, product = log_likelihood + math.log(product) + offset * math.log(2), 1.0

        for node in range(block_start(targets.first, overall), targets.last + 1, lanes):
            simd.store(overall, node, simd.load(low.state[MASS], node) + simd.load(high.state[MASS], node))
        sources = nodes_above(overall, targets, cut * total)
        history.windows[t, 0], history.windows[t, 1] = sources
        if history.probabilities.size:
            length, first = recorded_length(sources, overall), block_start(sources.first, overall)
            for k in range(0, length, lanes):
                simd.store(history.probabilities, recorded + k, simd.load(low.state[MASS], first + k) * scale)
                simd.store(history.probabilities, recorded + length + k, simd.load(high.state[MASS], first + k) * scale)
            recorded += 2 * length
        if grid.score_load == 0:
            targets = band_targets(grid, sources)
        else:
            targets, is_skewed = _plan(work, at_low, at_high, sources)
            apply_heights(low.moves, sources, low.state[MASS], low.state[FRINGE])
            apply_heights(high.moves, sources, high.state[MASS], high.state[FRINGE])
    return log_likelihood + math.log(product) if share <= MAX_FRINGE_SHARE else np.nan


@outlined
def _load_start(work: RegimeWorkspace, start: Start, window: Window) -> None:
    grid, low, high, overall = work.low.grid, work.low.state, work.high.state, work.overall
    for node in range(block_start(window.first, overall), window.last + 1, simd.lanes(overall)):
        simd.store(overall, node, simd.zeros(overall))
        for row in (PREDICTED, TOUCHED):
            simd.store(low[row], node, simd.zeros(overall))
            simd.store(high[row], node, simd.zeros(overall))
    for node in range(window.first, window.last + 1):
        low[PREDICTED, node] = math.exp(value_at(start, 0, grid, node)) / stride(start, grid)
        high[PREDICTED, node] = math.exp(value_at(start, 1, grid, node)) / stride(start, grid)
        overall[node] = low[PREDICTED, node] + high[PREDICTED, node]
    # Paths from the law's two ends show whether what lies beyond them would have mattered.
    for node in (window.first, window.last):
        low[TOUCHED, node], high[TOUCHED, node] = low[PREDICTED, node], high[PREDICTED, node]


@outlined
def _rescuing_offset(work: RegimeWorkspace, at_low: Cursor, at_high: Cursor, sources: Window, targets: Window) -> float:
    """That of the regime which explains the day better. A density too steep in one is a jump, which favours high."""
    low = rescuing_offset(work.low.emission, work.low.grid, at_low, sources, targets)
    high = rescuing_offset(work.high.emission, work.high.grid, at_high, sources, targets)
    return max(high, low)


@outlined
def _plan(work: RegimeWorkspace, at_low: Cursor, at_high: Cursor, sources: Window) -> tuple[Window, bool]:
    low, low_is_skewed = plan_moves(work.low.moves, work.low.grid, work.low.emission, at_low, sources)
    high, high_is_skewed = plan_moves(work.high.moves, work.high.grid, work.high.emission, at_high, sources)
    return Window(min(low.first, high.first), max(low.last, high.last)), low_is_skewed or high_is_skewed


@inlined
def _predict(
    work: RegimeWorkspace, is_first: bool, sources: Window, targets: Window, is_skewed: bool, scale: float
) -> None:
    """h moves within yesterday's regime, and then the regime may switch."""
    low, high, grid = work.low.state, work.high.state, work.low.grid
    stay_low, stay_high = work.low.stay * scale, work.high.stay * scale
    rise, fall = (1 - work.low.stay) * scale, (1 - work.high.stay) * scale
    for node in range(block_start(targets.first, work.overall), targets.last + 1, simd.lanes(work.overall)):
        if is_first:
            weights = normal_weights(simd.ramp(work.overall) + (node - grid.centre), grid.stationary_sd)
            from_low, from_high = weights * (fall / (rise + fall)), weights * (rise / (rise + fall))
            low_touched = high_touched = simd.zeros(work.overall)
        elif grid.score_load == 0:
            from_low, low_touched = band_step(work.band, grid, node, sources, low[MASS], low[FRINGE])
            from_high, high_touched = band_step(work.band, grid, node, sources, high[MASS], high[FRINGE])
        else:
            from_low, low_touched = moves_step(work.low.moves, is_skewed, node, sources, low[MASS], low[FRINGE])
            from_high, high_touched = moves_step(work.high.moves, is_skewed, node, sources, high[MASS], high[FRINGE])
        simd.store(low[PREDICTED], node, from_low * stay_low + from_high * fall)
        simd.store(low[TOUCHED], node, low_touched * stay_low + high_touched * fall)
        simd.store(high[PREDICTED], node, from_low * rise + from_high * stay_high)
        simd.store(high[TOUCHED], node, low_touched * rise + high_touched * stay_high)
        simd.store(work.overall, node, (from_low + from_high) * scale)


# While smoothing, a regime's rows hold its smoothed mass; p(y_{t+1}.. | h_t, S_t); p(y_{t+1}.. | h_{t+1}, S_t); and
# the day's log density. The second and third are known up to a factor.
SMOOTHED_MASS, AFTER, AHEAD, LOG_DENSITIES = range(4)


@outlined
def _smooth(
    work: RegimeWorkspace, history: History, anchors: Floats, cumulative: Floats, other: Floats, out: Floats
) -> None:
    low, high, like, windows = work.low, work.high, work.overall, history.windows
    recorded, targets = history.probabilities.size, Window(0, -1)
    for t in range(len(windows) - 1, -1, -1):
        window = Window(windows[t, 0], windows[t, 1])
        length, start = recorded_length(window, like), block_start(window.first, like)
        recorded -= 2 * length
        filtered_low, filtered_high = history.probabilities[recorded:], history.probabilities[recorded + length :]
        at_low = locate(low.emission, low.grid, t, window.first, window.last)
        at_high = locate(high.emission, high.grid, t, window.first, window.last)
        _, is_skewed = _plan(work, at_low, at_high, window)
        low_total, low_peak = _look_back(low, at_low, is_skewed, window, targets, filtered_low)
        high_total, high_peak = _look_back(high, at_high, is_skewed, window, targets, filtered_high)
        scale, offset = 1 / (low_total + high_total), max(low_peak, high_peak)
        for node in range(start, window.last + 1, simd.lanes(like)):
            if_low, if_high = _ahead(low.state, node, offset) * scale, _ahead(high.state, node, offset) * scale
            simd.store(low.state[AHEAD], node, if_low * low.stay + if_high * (1 - low.stay))
            simd.store(high.state[AHEAD], node, if_high * high.stay + if_low * (1 - high.stay))
        targets, skip = window, window.first - start
        lows, highs = filtered_low[skip:], filtered_high[skip:]
        _summarise_both(work, lows, highs, window, anchors[FILTERED, t], cumulative, other, out[FILTERED, t])
        lows, highs = low.state[SMOOTHED_MASS, window.first :], high.state[SMOOTHED_MASS, window.first :]
        _summarise_both(work, lows, highs, window, anchors[SMOOTHED, t], cumulative, other, out[SMOOTHED, t])


@inlined
def _ahead(state: Reals, node: int, offset: float) -> simd.Vector:
    return simd.load(state[AFTER], node) * simd.exp2(simd.minimum(simd.load(state[LOG_DENSITIES], node) - offset, 0.0))


@outlined
def _look_back(
    regime: Regime, cursor: Cursor, is_skewed: bool, window: Window, targets: Window, filtered: Reals
) -> tuple[float, float]:
    """Fill in the regime's rows but AHEAD. Returns its smoothed mass, and the highest log density under that."""
    state, start = regime.state, block_start(window.first, filtered)
    mass_sum, peak = simd.zeros(filtered), simd.zeros(filtered) - np.inf
    for node in range(start, window.last + 1, simd.lanes(filtered)):
        later = simd.zeros(filtered) + 1.0
        if targets.last >= 0:
            later = moves_expectation(regime.moves, is_skewed, node, window, targets, state[AHEAD])
        mass = later * simd.load(filtered, node - start)
        log_density = read_log_density(regime.emission, regime.grid, cursor, node)
        simd.store(state[AFTER], node, later)
        simd.store(state[SMOOTHED_MASS], node, mass)
        simd.store(state[LOG_DENSITIES], node, log_density)
        mass_sum += mass
        peak = simd.maximum(simd.where_less(0.0, mass, log_density, peak), peak)
    return np.float64(simd.total(mass_sum)), np.float64(simd.largest(peak))


@outlined
def _summarise_both(
    work: RegimeWorkspace,
    low: Reals,
    high: Reals,
    window: Window,
    anchor: Floats,
    cumulative: Floats,
    other: Floats,
    out: Floats,
) -> None:
    count, low_total, high_total = window.last + 1 - window.first, 0.0, 0.0
    for k in range(count):
        low_total, high_total = low_total + low[k], high_total + high[k]
    share = out[HIGH_REGIME] = high_total / (low_total + high_total)
    if share > 1 - NEGLIGIBLE_SHARE:
        summarise(high[:count], work.high.grid, window.first, anchor, cumulative, out)
        return
    summarise(low[:count], work.low.grid, window.first, anchor, cumulative, out)
    if share > NEGLIGIBLE_SHARE:
        summarise(high[:count], work.high.grid, window.first, anchor, cumulative, other)
        ratio = math.exp(other[LOG_MEAN_VOLATILITY] - out[LOG_MEAN_VOLATILITY])
        for column in range(HIGH_REGIME):
            change = other[column] - out[column]
            out[column] += math.log1p(share * (ratio - 1)) if column == LOG_MEAN_VOLATILITY else share * change
