"""Advances a filtered state over later returns without sampling: each draw is filtered on, and weighed anew."""

from dataclasses import replace

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import FAST, GridModel
from volserve.estimation.filters.grid.paths import path_draws, volatility_paths
from volserve.estimation.filters.grid.prediction import Predicted, predict, warm_up_starts
from volserve.estimation.filters.grid.resuming import resume
from volserve.estimation.filters.observations import Observations, observe, observe_further
from volserve.estimation.forecast.state import FilteredState, state_from
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Paths, VolatilityPath

# When the effective sample size falls below this share of the draws, the posterior has moved by most of a standard
# deviation.
LEAST_EFFECTIVE_SHARE = 0.5
MOST_PATH_DRAWS = 24
_IMPOSSIBLE = "The new returns are all but impossible under the fit. Check them, and then fit the series again."


def observe_on(model: Model, fitted: Sample, current: Sample) -> Observations:
    """The returns of `current`, which begins with those of `fitted`, read with the mean, scale and tick of the fit."""
    later = slice(fitted.returns.size, None)
    columns, spans = current.measured_columns.rows(later), current.periods[later]
    return observe_further(observe(fitted, model), fitted, current.returns[later], columns, spans)


def advance(state: FilteredState, data: Observations) -> FilteredState:
    """The state after all of `data`, of which it has seen the first `state.origin`. Only the others are filtered.

    This is importance sampling: each draw's weight is multiplied by p(new returns | earlier ones, draw).
    """
    if data.size == state.origin:
        return state
    predicted, log_weights = filter_on(state, data)
    if state.weights is not None:
        log_weights += np.log(np.maximum(state.weights, 1e-300))
    return _weighted_state(GridModel(state.model, data), state.points, predicted, log_weights)


def refiltered(state: FilteredState, grid: GridModel, executor: Executor) -> FilteredState:
    """The same weighted draws, each with its law after the grid's returns."""
    size = grid.observations.size
    predicted = predict(grid, state.points, range(size, size + 1), executor)
    return _weighted_state(grid, state.points, predicted, np.log(np.maximum(state.shares, 1e-300)))


def filter_on(state: FilteredState, data: Observations) -> tuple[Predicted, Floats]:
    """Each draw's law after all of `data`, and log p(new returns | earlier ones, draw) up to a constant."""
    if data.size == state.origin:
        return state.predicted, np.zeros(state.shares.size)
    grid = GridModel(state.model, data)
    predicted, log_weights = resume(_part(grid, state.origin, data.size), state.points, state.predicted)
    # After a jump, the stored law lacks the far tail of h.
    if (failed := np.isnan(log_weights)).any():
        again, log_weights[failed] = _from_earlier_returns(grid, _chosen(state.points, failed), state.origin)
        for mended, part in zip((*predicted.laws, predicted.hidden), (*again.laws, again.hidden), strict=True):
            mended[failed] = part
    return predicted, log_weights


def _weighted_state(grid: GridModel, points: Points, predicted: Predicted, log_weights: Floats) -> FilteredState:
    reached = np.isfinite(log_weights) & (predicted.laws.counts[:, 0] > 0)
    if not reached.any():
        raise EstimationError(_IMPOSSIBLE)
    weights = np.exp(log_weights[reached] - log_weights[reached].max())
    return replace(state_from(grid, points, predicted, reached), weights=weights / weights.sum())


def _from_earlier_returns(grid: GridModel, points: Points, known: int) -> tuple[Predicted, Floats]:
    """A run over the last returns before the new ones rebuilds the whole state."""
    size, executor = grid.observations.size, Executor()
    first = int(warm_up_starts(grid.model, points, grid.observations, known).min())
    before, after = (_part(grid, first, stop).log_likelihood(points, FAST, executor) for stop in (known, size))
    return predict(grid, points, range(size, size + 1), executor), after - before


def extend_paths(stored: Paths, state: FilteredState, data: Observations, executor: Executor) -> Paths:
    """Stored paths with a row for each later return. New returns also change the end of the smoothed one."""
    known = stored.filtered.mean.size
    if known == data.size:
        return stored

    def forgotten_from(day: int) -> int:
        return int(np.median(warm_up_starts(state.model, state.points, data, day)))

    smoothed_rows = (known + forgotten_from(known)) // 2 if forgotten_from(known) else 0
    first = forgotten_from(smoothed_rows)
    fresh = weighted_paths(state, data, executor, first)

    def joined(old: VolatilityPath, new: VolatilityPath, kept: int) -> VolatilityPath:
        columns = zip(vars(old).values(), vars(new).values(), strict=True)
        return type(old)(*(np.concatenate([before[:kept], after[kept - first :]]) for before, after in columns))

    return Paths(*map(joined, stored, fresh, (known, smoothed_rows)))


def weighted_paths(state: FilteredState, data: Observations, executor: Executor, first: int = 0) -> Paths:
    """The filtered and the smoothed path from the row `first` on, from a few of the draws."""
    weights, count = state.shares, min(path_draws(state.model, data.size), MOST_PATH_DRAWS)
    # The first few draws represent all of them, as long as the weights are nearly equal.
    is_even = state.effective_share > 0.8
    chosen = np.arange(weights.size)[:count] if is_even else np.argsort(-weights)[: 3 * MOST_PATH_DRAWS]
    grid = _part(GridModel(state.model, data), first, data.size)
    return volatility_paths(grid, _chosen(state.points, chosen), executor, weights[chosen])


def _part(grid: GridModel, first: int, stop: int) -> GridModel:
    return replace(grid, observations=grid.observations.part(first, stop))


def _chosen(points: Points, chosen: np.ndarray) -> dict[str, Floats]:
    return {name: values[chosen] for name, values in points.items()}
