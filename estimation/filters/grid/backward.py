"""The grid smoother, and the summaries of each day's filtered and smoothed law of h."""

import math

import numpy as np

from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.emission import locate, read_log_density
from volserve.estimation.filters.grid.forward import History, Workspace, fits_in_memory, prepare, run_filter
from volserve.estimation.filters.grid.layout import Grid, aligned, lay_out
from volserve.estimation.filters.grid.recording import no_predictions
from volserve.estimation.filters.grid.transition import Window, block_start, moves_expectation, plan_moves
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Integers, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, outlined, subroutine

FILTERED, SMOOTHED = 0, 1
# A summary's columns. Lengths are from the day's anchor, in its own scale; the distribution function comes last.
FIRST_MOMENT, SECOND_MOMENT, LOG_MEAN_VOLATILITY, CDF = 0, 1, 2, 3
# Where the distribution function is taken: close together over the 95% band, with room for a wider mixture.
KNOTS = np.array([-7.0, -4.5, -3.2, -2.5, -2.0, -1.5, -0.9, -0.3, 0.3, 0.9, 1.5, 2.0, 2.5, 3.2, 4.5, 7.0])
MOST_ROOM_UNMEASURED = 2**22


@kernel
def summarise_path(
    days: Days,
    table: Floats,
    draw: Floats,
    depth: float,
    like: Reals,
    anchors: Floats,
    out: Floats,
) -> bool:
    """Filter and smooth one draw, and summarise each day's filtered and smoothed law of h in `out`.

    The smoother is the forward-backward algorithm on the grid's nodes:

        p(h_t | y_1..y_T) is proportional to p(h_t | y_1..y_t) p(y_{t+1}..y_T | h_t, y_t)

    `out` has the axes (path, day, column), and `anchors` the axes (path, day, location or scale). The result is False
    if the filter failed at this depth, and the caller should then try a deeper pass.
    """
    levels = days.levels
    grid = lay_out(draw, depth, levels.min(), levels.max())
    if not fits_in_memory(grid):
        return False
    work, windows = prepare(grid, table, days, levels.size, like), np.empty((levels.size, 2), np.int64)
    room = levels.size * (grid.size + 2 * simd.lanes(like))
    # Memory that is never touched costs nothing. Only a long series is filtered twice, to learn how much it needs.
    if room > MOST_ROOM_UNMEASURED:
        if math.isnan(run_filter(work, levels.size, History(windows, like[:0], no_predictions(levels.size)))):
            return False
        room = _room_needed(windows, like)
    probabilities = aligned(room, like)
    if math.isnan(run_filter(work, levels.size, History(windows, probabilities, no_predictions(levels.size)))):
        return False
    history = History(windows, probabilities[: _room_needed(windows, like)], no_predictions(levels.size))
    mode = simd.swap_float_mode(simd.FLUSH_DENORMALS)
    _smooth(work, history, anchors, out)
    simd.swap_float_mode(mode)
    return True


@inlined
def recorded_length(window: Window, like: Reals) -> int:
    """The number of entries that a window takes in the filter's history, where it is padded to whole vectors."""
    return block_start(window.last, like) - block_start(window.first, like) + simd.lanes(like)


@inlined
def _room_needed(windows: Integers, like: Reals) -> int:
    room = 0
    for t in range(len(windows)):
        room += recorded_length(Window(windows[t, 0], windows[t, 1]), like)
    return room


@subroutine
def _smooth(work: Workspace, history: History, anchors: Floats, out: Floats) -> None:
    grid, size, lanes = work.grid, work.grid.size, simd.lanes(work.state)
    # `ahead` is p(y_t..y_T | h_t) and `after` is p(y_{t+1}..y_T | h_t), each up to a factor.
    ahead, after, smoothed = work.state[:size], work.state[size : 2 * size], work.state[2 * size :]
    cumulative, last_day = np.empty(size + 8), len(history.windows) - 1
    recorded, targets = history.probabilities.size, Window(0, 0)
    for t in range(last_day, -1, -1):
        window = Window(history.windows[t, 0], history.windows[t, 1])
        recorded -= recorded_length(window, ahead)
        start = block_start(window.first, ahead)
        cursor = locate(work.emission, grid, t, window.first, window.last)
        _, is_skewed = plan_moves(work.moves, grid, work.emission, cursor, window)
        mass_sum, peak = simd.zeros(ahead), simd.zeros(ahead) - np.inf
        for node in range(start, window.last + 1, lanes):
            later = simd.zeros(ahead) + 1.0
            if t < last_day:
                later = moves_expectation(work.moves, is_skewed, node, window, targets, ahead)
            mass = later * simd.load(history.probabilities, recorded + node - start)
            simd.store(after, node, later)
            simd.store(smoothed, node, mass)
            mass_sum += mass
            log_density = read_log_density(work.emission, grid, cursor, node)
            peak = simd.maximum(simd.where_less(0.0, mass, log_density, peak), peak)
        scale, offset = 1 / simd.total(mass_sum), simd.largest(peak)
        for node in range(start, window.last + 1, lanes):
            density = simd.exp2(simd.minimum(read_log_density(work.emission, grid, cursor, node) - offset, 0.0))
            simd.store(ahead, node, simd.load(after, node) * scale * density)
        targets = window

        count, filtered = window.last + 1 - window.first, history.probabilities[recorded + window.first - start :]
        summarise(filtered[:count], grid, window.first, anchors[FILTERED, t], cumulative, out[FILTERED, t])
        summarise(
            smoothed[window.first :][:count], grid, window.first, anchors[SMOOTHED, t], cumulative, out[SMOOTHED, t]
        )


@outlined
def summarise(mass: Reals, grid: Grid, first: int, anchor: Floats, cumulative: Floats, summary: Floats) -> None:
    """Write the moments and the distribution function of one law on the nodes into `summary`.

    With x = (h - anchor[0]) / anchor[1], they are E x, E x^2, log E exp((h - anchor[0]) / 2), and P(x <= k) for each k
    in `KNOTS`. `cumulative` is scratch space.
    """
    lowest_h = grid.origin + first * grid.spacing
    start, step = (lowest_h - anchor[0]) / anchor[1], grid.spacing / anchor[1]
    growth = math.exp(-grid.spacing / 2)
    total = first_moment = second_moment = volatility = previous = 0.0
    # cumulative[k + 3] is the mass below the midpoint under node k: the midpoint rule, with its end correction.
    cumulative[0] = cumulative[1] = cumulative[2] = 0.0
    for k in range(mass.size):
        x, weight = start + k * step, float(mass[k])
        cumulative[k + 3] = total + (weight - previous) * (1 / 24)
        total, previous = total + weight, weight
        first_moment += weight * x
        second_moment += weight * x * x
        volatility = volatility * growth + weight
    for k in range(mass.size + 3, mass.size + 7):
        cumulative[k] = total
    summary[FIRST_MOMENT], summary[SECOND_MOMENT] = first_moment / total, second_moment / total
    highest_h = lowest_h + (mass.size - 1) * grid.spacing
    summary[LOG_MEAN_VOLATILITY] = math.log(volatility / total) + (highest_h - anchor[0]) / 2
    for knot in range(KNOTS.size):
        position = min(max((KNOTS[knot] - start) * (1 / step) + 3.5, 1.0), mass.size + 4.0)
        near = cumulative[np.uint64(position - 1) :]
        x = position - int(position)
        inner, outer = x * (x - 1) * (1 / 6), (x + 1) * (x - 2) * 0.5
        value = inner * (near[0] * (2 - x) + near[3] * (x + 1)) + outer * (near[1] * (x - 1) - near[2] * x)
        summary[CDF + knot] = value * (1 / total)
