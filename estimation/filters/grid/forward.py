"""The grid filter, which computes p(h_t | y_1..y_t) and the likelihood by the trapezoid rule (Kitagawa, 1987).

    p(y_t | y_1..y_{t-1}) = sum over the nodes of p(y_t | h_t) p(h_t | y_1..y_{t-1})
    p(h_t | y_1..y_t) = p(y_t | h_t) p(h_t | y_1..y_{t-1}) / p(y_t | y_1..y_{t-1})

Only nodes whose probability exceeds exp(-depth) are kept. A crash can make the dropped ones matter after all, so the
filter also follows the *fringe*: the paths that have passed through a node barely above that threshold. Their share of
the final mass is the posterior probability of coming near the threshold, and exceeds what the truncation lost. If it is
too large, the caller runs a deeper pass, which is one with a lower threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from volserve.estimation.filters.grid.days import COMPUTED, Days
from volserve.estimation.filters.grid.emission import Cursor, Emission, locate, read_log_density, resample
from volserve.estimation.filters.grid.layout import MAX_NODES, Grid, aligned, lay_out
from volserve.estimation.filters.grid.recording import Predictions, no_predictions, record_prediction
from volserve.estimation.filters.grid.transition import (
    Band,
    Moves,
    Window,
    allocate_band,
    allocate_moves,
    apply_heights,
    band_size,
    band_step,
    band_targets,
    block_start,
    moves_step,
    normal_weights,
    plan_moves,
)
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Integers, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

# The fringe reaches this factor above the cut.
FRINGE_HEIGHT = 4.0
MAX_FRINGE_SHARE = 0.01
MAX_BAND_SIZE = 2**26


class Workspace(NamedTuple):
    """All that one draw's pass works with."""

    grid: Grid
    emission: Emission
    band: Band
    moves: Moves
    # Mass and fringe, for even and for odd days; then the mass before the day's return is seen.
    state: Reals
    # The nodes of a first day's law that stands in the odd days' place. With none, that law is the stationary one.
    start: Window


class History(NamedTuple):
    """Each day's window and, if there is room for them, its probabilities from the window's first block on."""

    windows: Integers
    probabilities: Reals
    predictions: Predictions


@kernel
def log_likelihoods(days: Days, tables: Floats, draws: Floats, depth: float, like: Reals) -> Floats:
    """Each draw's log-likelihood, less its constant, in the precision of `like`. NaN asks for a deeper pass."""
    results, levels = np.full(draws.shape[0], np.nan), days.levels
    history = History(np.empty((levels.size, 2), np.int64), like[:0], no_predictions(levels.size))
    lowest, highest = levels.min(), levels.max()
    for draw in range(draws.shape[0]):
        grid = lay_out(draws[draw], depth, lowest, highest)
        if fits_in_memory(grid):
            table = tables[min(draw, tables.shape[0] - 1)]
            results[draw] = run_filter(prepare(grid, table, days, levels.size, like), levels.size, history)
    return results


@subroutine
def fits_in_memory(grid: Grid) -> bool:
    """Whether the grid and its transition matrix are small enough to allocate."""
    return grid.size <= MAX_NODES and band_size(grid, 16) <= MAX_BAND_SIZE


@subroutine
def prepare(grid: Grid, table: Floats, days: Days, observations: int, like: Reals) -> Workspace:
    """Allocate the workspace of one pass, in the precision of `like`, and resample the table for its grid."""
    emission, band = resample(table, days, grid, observations, like), allocate_band(grid, grid.score_load == 0, like)
    return Workspace(grid, emission, band, allocate_moves(grid.size, like), aligned(5 * grid.size, like), Window(0, -1))


@subroutine
def run_filter(work: Workspace, days: int, history: History) -> float:
    """Filter the first so many days. Return their log-likelihood less its constant, or NaN for a deeper pass."""
    mode = simd.swap_float_mode(simd.FLUSH_DENORMALS)
    log_likelihood = _filter(work, days, history)
    simd.swap_float_mode(mode)
    return log_likelihood


@inlined
def _filter(work: Workspace, days: int, history: History) -> float:
    grid, emission, size = work.grid, work.emission, work.grid.size
    cut, lanes = math.exp(-grid.depth), simd.lanes(work.state)
    smallest = smallest_total(cut, work.state)
    targets = sources = stationary_window(grid)
    if work.start.last >= 0:
        targets = sources = work.start
    log_likelihood, product, scale, share, is_skewed, recorded = 0.0, 1.0, 1.0, 0.0, False, 0

    for t in range(days):
        if targets.first < 0 or targets.last >= size:
            return np.nan
        today, yesterday = work.state[2 * size * (t & 1) :], work.state[2 * size * (~t & 1) :]
        mass, fringe = today[:size], today[size:]
        cursor, offset = locate(emission, grid, t, targets.first, targets.last), 0.0
        while True:
            mass_sum = fringe_sum = simd.zeros(mass)
            for node in range(block_start(targets.first, mass), targets.last + 1, lanes):
                if t == 0 and work.start.last >= 0:
                    arrived, touched = simd.load(yesterday, node), simd.load(yesterday, size + node)
                elif t == 0:
                    arrived = normal_weights(simd.ramp(mass) + (node - grid.centre), grid.stationary_sd)
                    touched = simd.zeros(mass)
                elif grid.score_load == 0:
                    arrived, touched = band_step(work.band, grid, node, sources, yesterday, yesterday[size:])
                else:
                    arrived, touched = moves_step(work.moves, is_skewed, node, sources, yesterday, yesterday[size:])
                log_density = read_log_density(emission, grid, cursor, node) - offset
                density = simd.exp2(simd.minimum(log_density, largest_exponent(mass)))
                arrived, touched = arrived * scale, touched * scale
                if t >= history.predictions.first_day:
                    simd.store(work.state, 4 * size + node, arrived)
                touched = simd.where_less(arrived, FRINGE_HEIGHT * cut, arrived, touched) * density
                arrived = arrived * density
                simd.store(mass, node, arrived)
                simd.store(fringe, node, touched)
                mass_sum += arrived
                fringe_sum += touched
            total = float(simd.total(mass_sum))
            if total >= smallest or offset != 0:
                break
            offset = rescuing_offset(emission, grid, cursor, sources, targets)
            if math.isnan(offset):
                break
        if t >= history.predictions.first_day and share <= MAX_FRINGE_SHARE:
            record_prediction(history.predictions, t, grid, work.state[4 * size :], targets, work.state)
        scale = 1 / total
        share = simd.total(fringe_sum) * scale
        if not (total >= smallest and share < 0.9):
            return np.nan

        product *= total
        if offset != 0 or not 1e-100 < product < 1e100:
            log_likelihood, product = log_likelihood + math.log(product) + offset * math.log(2), 1.0
        sources = nodes_above(mass, targets, cut * total)
        history.windows[t, 0], history.windows[t, 1] = sources
        if history.probabilities.size:
            for node in range(block_start(sources.first, mass), sources.last + 1, lanes):
                simd.store(history.probabilities, recorded, simd.load(mass, node) * scale)
                recorded += lanes

        if grid.score_load == 0:
            targets = band_targets(grid, sources)
        else:
            targets, is_skewed = plan_moves(work.moves, grid, emission, cursor, sources)
            apply_heights(work.moves, sources, mass, fringe)
    return log_likelihood + math.log(product) if share <= MAX_FRINGE_SHARE else np.nan


@inlined
def stationary_window(grid: Grid) -> Window:
    """The nodes within `grid.reach` stationary standard deviations of mu."""
    spread = grid.reach * grid.stationary_sd
    return Window(int(grid.centre - spread), int(grid.centre + spread) + 1)


@inlined
def smallest_total(cut: float, like: Reals) -> float:
    """The least likelihood of a day at which the nodes above the threshold `cut` do not underflow."""
    return max(1e3 * float(np.finfo(like.dtype).tiny) / cut, 1e-100)


@inlined
def largest_exponent(like: Reals) -> float:
    """The cap on a base-2 log density, which prevents overflow in the precision of `like`."""
    return 100.0 if simd.lanes(like) == 16 else 600.0


@inlined
def rescuing_offset(emission: Emission, grid: Grid, cursor: Cursor, sources: Window, targets: Window) -> float:
    """What to take off the log densities of a day whose total underflows.

    NaN for a density so steep that it would be clipped, which hides that it pulls h out beyond the cut.
    """
    if cursor.kind == COMPUTED:
        sources = Window(max(sources.first, targets.first), min(sources.last, targets.last))
    offset = _peak_log_density(emission, grid, cursor, sources) - 1e-3
    rise = _peak_log_density(emission, grid, cursor, targets) - offset
    return offset if rise <= largest_exponent(emission.slices) else np.nan


@inlined
def nodes_above(mass: Reals, window: Window, level: float) -> Window:
    """The first and the last node of the window whose mass exceeds `level`."""
    first, last = window.last + simd.lanes(mass), -1
    for node in range(block_start(window.first, mass), window.last + 1, simd.lanes(mass)):
        above = simd.mask_less(level, simd.load(mass, node))
        first = min(first, node + simd.lowest_bit(above)) if above else first
        last = node + simd.highest_bit(above) if above else last
    return Window(first, last)


@inlined
def _peak_log_density(emission: Emission, grid: Grid, cursor: Cursor, window: Window) -> float:
    peak = simd.zeros(emission.slices) - np.inf
    for node in range(window.first, window.last + 1, simd.lanes(emission.slices)):
        inside = simd.ramp(emission.slices) + (node - window.last)
        peak = simd.maximum(simd.where_less(inside, 0.5, read_log_density(emission, grid, cursor, node), peak), peak)
    return float(simd.largest(peak))
