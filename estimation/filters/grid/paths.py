"""Filtered and smoothed volatility, averaged over draws of the parameters."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid import backward
from volserve.estimation.filters.grid.backward import CDF, FIRST_MOMENT, KNOTS, LOG_MEAN_VOLATILITY, SECOND_MOMENT
from volserve.estimation.filters.grid.days import read_days
from volserve.estimation.filters.grid.layered.regimes import HIGH_REGIME
from volserve.estimation.filters.grid.likelihood import EXACT, FAST, UNREACHABLE, Accuracy, GridModel, single
from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.numerics.rounding import PATH_BITS, to_bits
from volserve.estimation.results import Paths, RegimePath, VolatilityPath

# Quantiles need closer nodes than integrals do.
AVERAGED = replace(FAST, spacing_factor=0.7)
SINGLE = replace(EXACT, passes=FAST.passes[2:], spacing_factor=0.5)
# The parameters of a short series are uncertain enough to widen its paths.
PILOT_DRAWS, SHORT_PILOT_DRAWS, SHORT_SERIES = 2, 6, 500
# The parameters' uncertainty is a small part of a path's, so a few well-chosen draws carry it.
FEWEST_DRAWS, MOST_DRAWS, DRAWS_AT_ONE_RETURN = 4, 64, 1400


def volatility_paths(grid: GridModel, points: Points, executor: Executor, weights: Floats | None = None) -> Paths:
    """The filtered and the smoothed volatility, as mixtures over the draws in `points`.

    p(h_t | data) = sum_i w_i p(h_t | data, theta_i),    with equal weights w_i by default
    """
    count, shift = points["mu"].size, grid.observations.log_variance
    accuracy, weights = SINGLE if count == 1 else AVERAGED, np.ones(count) if weights is None else weights
    pilots = min(count, SHORT_PILOT_DRAWS if grid.observations.size < SHORT_SERIES else PILOT_DRAWS)
    anchors = np.empty((2, grid.observations.size, 2))
    anchors[:] = np.median(points["mu"]) - shift, np.median(points["sigma"])
    with executor.stage(1.0, steps=count + pilots):
        # A few draws show where each day's law lies, and so where to take its distribution function.
        first = {name: values[:pilots] for name, values in points.items()}
        pilot = _average(grid, first, np.ones(pilots), FAST, anchors, executor)
        anchors = np.stack(_mean_and_sd(pilot, anchors), axis=-1)
        summary = _average(grid, points, weights, accuracy, anchors, executor)
    filtered, smoothed = executor.map(
        lambda k: path_from_summary(summary[k], anchors[k], shift), (backward.FILTERED, backward.SMOOTHED)
    )
    return Paths(filtered, smoothed)


def path_draws(model: Model, size: int) -> int:
    """The number of draws for the paths. It falls as 1 / sqrt(size), as the parameters' uncertainty does.

    A path with leverage or two factors costs several times as much, so it gets half as many.
    """
    share = 0.5 if model.leverage or model.process.hidden_state is HiddenState.FAST_FACTOR else 1
    return min(max(2 * round(share * DRAWS_AT_ONE_RETURN / math.sqrt(size) / 2), FEWEST_DRAWS), MOST_DRAWS)


def _average(
    grid: GridModel, points: Points, weights: Floats, accuracy: Accuracy, anchors: Floats, executor: Executor
) -> Floats:
    data, draws, tables = grid.observations, grid.draws(points, accuracy), grid.tables(points, accuracy)
    shape = (2, data.size, grid.filter.summary_columns)

    def summarise(index: int) -> Floats:
        table, out = tables[min(index, len(tables) - 1)], np.empty(shape)
        point, own = single(points, index), anchors
        if data.design and grid.model.volatility_coefficients:
            # Measured from a lower anchor, h has the place of h plus the offset.
            own = anchors - np.outer(data.design.log_variance_offsets(point)[data.rows], [1, 0])
        for run in grid.passes(read_days(data, point, table)[0], table, draws[index], accuracy):
            if grid.filter.summarise(run, own, out):
                out[..., LOG_MEAN_VOLATILITY] = np.exp(np.minimum(out[..., LOG_MEAN_VOLATILITY], 600))
                return out if weights[index] == 1 else weights[index] * out
        raise EstimationError(UNREACHABLE)

    total = np.zeros(shape)
    for summary in executor.map(summarise, range(len(draws))):
        total += summary
        executor.advance(1)
    total /= weights.sum()
    return total


def _mean_and_sd(summary: Floats, anchors: Floats) -> tuple[Floats, Floats]:
    mean = summary[..., FIRST_MOMENT]
    sd = np.sqrt(np.maximum(summary[..., SECOND_MOMENT] - mean**2, 1e-12))
    return anchors[..., 0] + anchors[..., 1] * mean, anchors[..., 1] * sd


def path_from_summary(summary: Floats, anchors: Floats, shift: float) -> VolatilityPath:
    """The volatility's mean, median and 95% band, from each day's averaged moments and distribution function.

    `shift` is added to the log-variance, to restore the unit of the returns.
    """
    place, scale = anchors[:, 0] + shift, anchors[:, 1]
    mean, sd = _mean_and_sd(summary, anchors)
    # The law is close to normal, so its normal scores are close to linear between the knots.
    scores = special.ndtri(np.clip(summary[:, CDF : CDF + KNOTS.size], 1e-9, 1 - 1e-9))
    lower, median, upper = (np.exp((place + scale * _quantile(scores, p)) / 2) for p in (0.025, 0.5, 0.975))
    columns = [np.exp(place / 2) * summary[:, LOG_MEAN_VOLATILITY], lower, median, upper, mean + shift, sd]
    has_regimes = summary.shape[1] > HIGH_REGIME
    if has_regimes:
        columns.append(np.clip(summary[:, HIGH_REGIME], 0, 1))
    return (RegimePath if has_regimes else VolatilityPath)(*(to_bits(each, PATH_BITS) for each in columns))


def _quantile(scores: Floats, probability: float) -> Floats:
    target, days = special.ndtri(probability), np.arange(len(scores))
    right = np.clip((scores < target).sum(axis=1), 1, KNOTS.size - 1)
    below, above = scores[days, right - 1], scores[days, right]
    fraction = np.clip((target - below) / np.maximum(above - below, 1e-12), 0, 1)
    return KNOTS[right - 1] + fraction * (KNOTS[right] - KNOTS[right - 1])
