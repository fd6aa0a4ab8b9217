"""The two-factor model's smoother, and its kernel.

At each node of x the later returns tilt f's law. The tilt is taken as Gaussian, which moves a path by under 1%.
"""

import math

import numpy as np

from volserve.estimation.filters.grid.backward import FILTERED, SMOOTHED, summarise
from volserve.estimation.filters.grid.days import Days
from volserve.estimation.filters.grid.forward import History
from volserve.estimation.filters.grid.layered.factors import KEPT_ROWS, lay_out_total, prepare, run_filter
from volserve.estimation.filters.grid.layout import MAX_NODES, Grid
from volserve.estimation.filters.grid.recording import Predictions
from volserve.estimation.filters.grid.starting import Start
from volserve.estimation.filters.grid.transition import Window
from volserve.estimation.numerics import simd
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.numerics.compiled import inlined, kernel, subroutine

MASS, PREDICTED, MEAN, VARIANCE, CENTRE, PRECISION, F_CENTRE, F_SLOPE, F_SPREAD, CARRIED = range(len(KEPT_ROWS))
# The later returns multiply the mass at (x, f) by HEIGHT exp(SLOPE g - CURVATURE g^2 / 2), where g = f - ORIGIN.
HEIGHT, SLOPE, CURVATURE, ORIGIN = range(4)
SMALLEST_VARIANCE = 1e-8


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
    """As `regimes.run`. The predictions are of x, with f's moments at each node."""
    grid, step = lay_out_total(draw, depth)
    if not (grid.size <= MAX_NODES and step.variance > 0):
        return np.nan
    work, windows = prepare(grid, step, table, days, nominal_days, like), np.empty((days.levels.size, 2), np.int64)
    mode = simd.swap_float_mode(simd.FLUSH_DENORMALS)
    log_likelihood = run_filter(work, start, History(windows, like[:0], predictions))
    if out.size and not math.isnan(log_likelihood):
        room = 0
        for t in range(len(windows)):
            room += len(KEPT_ROWS) * (windows[t, 1] + 1 - windows[t, 0])
        history = History(windows, np.empty(room, like.dtype), predictions)
        run_filter(work, start, history)
        _smooth(grid, step.gap, history, anchors, out)
    simd.swap_float_mode(mode)
    return log_likelihood


@subroutine
def _smooth(grid: Grid, gap: float, history: History, anchors: Floats, out: Floats) -> None:
    tilts, smoothed, cumulative = np.empty((2, grid.size, 4)), np.empty(grid.size), np.empty(grid.size + 8)
    recorded, targets = history.probabilities.size, Window(0, -1)
    for t in range(len(history.windows) - 1, -1, -1):
        window = Window(history.windows[t, 0], history.windows[t, 1])
        count, later, own, total = window.last + 1 - window.first, tilts[t & 1], tilts[~t & 1], 0.0
        recorded -= len(KEPT_ROWS) * count
        day = history.probabilities[recorded : recorded + len(KEPT_ROWS) * count].reshape((len(KEPT_ROWS), count))
        for k in range(count):
            variance, weight, shift, change = max(day[VARIANCE, k], SMALLEST_VARIANCE), 1.0, 0.0, 0.0
            if targets.last >= 0:
                weight, shift, change = _look_ahead(day, k, window.first, gap, grid.reach, targets, later)
            # Later returns cannot widen f's law by much, and the tilt must keep it a normal one.
            narrowed = min(max(variance + change, 0.05 * variance), 1.5 * variance)
            smoothed[k], tilt = day[MASS, k] * weight, own[window.first + k]
            ratio = math.sqrt(variance / narrowed) * math.exp(-(shift**2) / (2 * narrowed))
            tilt[HEIGHT] = smoothed[k] / day[PREDICTED, k] * ratio
            tilt[SLOPE], tilt[CURVATURE], tilt[ORIGIN] = shift / narrowed, 1 / narrowed - 1 / variance, day[MEAN, k]
            total += smoothed[k]
        for node in range(window.first, window.last + 1):
            own[node, HEIGHT] /= total
        targets = window
        summarise(day[MASS], grid, window.first, anchors[FILTERED, t], cumulative, out[FILTERED, t])
        summarise(smoothed[:count], grid, window.first, anchors[SMOOTHED, t], cumulative, out[SMOOTHED, t])


@inlined
def _look_ahead(
    day: Reals, k: int, first: int, gap: float, reach: float, targets: Window, tilts: Floats
) -> tuple[float, float, float]:
    """What the later returns make of a node: the factor on its mass, and the changes in f's mean and variance."""
    centre, precision, spread = first + np.float64(day[CENTRE, k]), day[PRECISION, k], max(day[F_SPREAD, k], 0.0)
    # f's covariances with d, and with what is left of the next f.
    with_d, with_rest = gap * day[VARIANCE, k] * precision, day[CARRIED, k] * day[VARIANCE, k]
    total = first_moment = second_moment = 0.0
    lowest, highest = math.ceil(centre - reach / precision), math.floor(centre + reach / precision)
    for node in range(max(lowest, targets.first), min(highest, targets.last) + 1):
        tilt, d = tilts[node], (node - centre) * precision
        g = day[F_CENTRE, k] + day[F_SLOPE, k] * d - tilt[ORIGIN]
        slope, shrink = tilt[SLOPE] - tilt[CURVATURE] * g, 1 / max(1 + tilt[CURVATURE] * spread, 0.1)
        exponent = g * (tilt[SLOPE] + slope) + slope * slope * spread * shrink - d * d
        weight = tilt[HEIGHT] * math.sqrt(shrink) * math.exp(min(exponent / 2, 600.0))
        shift = with_d * d + with_rest * slope * shrink
        total, first_moment = total + weight, first_moment + weight * shift
        second_moment += weight * (shift * shift - with_rest**2 * tilt[CURVATURE] * shrink)
    if not total > 0:
        return 0.0, 0.0, 0.0
    shift = first_moment / total
    return total * precision, shift, second_moment / total - shift * shift - with_d * with_d
