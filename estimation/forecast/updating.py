"""Advances a filtered state over later returns without sampling: each draw is filtered on, and weighed anew."""

from dataclasses import replace

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import FAST, GridModel
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.filters.grid.prediction import Predicted, predict, warm_up_periods
from volserve.estimation.filters.grid.resuming import resume
from volserve.estimation.filters.observations import Observations, observe, observe_further
from volserve.estimation.forecast.state import FilteredState, state_from
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import VolatilityPath

# When the effective sample size falls below this share of the draws, the posterior has moved by most of a standard
# deviation.
LEAST_EFFECTIVE_SHARE = 0.5
PATH_DRAWS = 24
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
    grid = GridModel(state.model, data)
    predicted, log_weights = resume(_part(grid, state.origin, data.size), state.points, state.predicted)
    # After a jump, the stored law lacks the far tail of h.
    if (failed := np.isnan(log_weights)).any():
        again, log_weights[failed] = _from_earlier_returns(grid, _chosen(state.points, failed), state.origin)
        for mended, part in zip((*predicted.laws, predicted.hidden), (*again.laws, again.hidden), strict=True):
            mended[failed] = part
    if state.weights is not None:
        log_weights += np.log(np.maximum(state.weights, 1e-300))
    reached = np.isfinite(log_weights) & (predicted.laws.counts[:, 0] > 0)
    if not reached.any():
        raise EstimationError(_IMPOSSIBLE)
    weights = np.exp(log_weights[reached] - log_weights[reached].max())
    return replace(state_from(grid, state.points, predicted, reached), weights=weights / weights.sum())


def _from_earlier_returns(grid: GridModel, points: Points, known: int) -> tuple[Predicted, Floats]:
    """A run over the last returns before the new ones rebuilds the whole state."""
    size, first, executor = (
        grid.observations.size,
        max(known - int(warm_up_periods(grid.model, points).max()), 0),
        Executor(),
    )
    before, after = (_part(grid, first, stop).log_likelihood(points, FAST, executor) for stop in (known, size))
    return predict(grid, points, range(size, size + 1), executor), after - before


def extend_path(stored: VolatilityPath, state: FilteredState, data: Observations, *, smoothed: bool) -> VolatilityPath:
    """A stored path with a row for each later return. New returns also change the end of a smoothed one."""
    known, reach = stored.mean.size, int(np.median(warm_up_periods(state.model, state.points)))
    kept = max(known - reach // 2, 0) if smoothed else known
    first = max(kept - reach, 0)
    fresh = weighted_paths(state, _part(GridModel(state.model, data), first, data.size).observations)[smoothed]
    columns = zip(vars(stored).values(), vars(fresh).values(), strict=True)
    return type(stored)(*(np.concatenate([old[:kept], new[kept - first :]]) for old, new in columns))


def weighted_paths(state: FilteredState, data: Observations) -> tuple[VolatilityPath, VolatilityPath]:
    """The filtered and the smoothed path, from a few of the draws."""
    weights = state.shares
    # The first few draws represent all of them, as long as the weights are nearly equal.
    is_even = 1 / (weights @ weights) > 0.8 * weights.size
    chosen = (np.arange(weights.size) if is_even else np.argsort(-weights))[: PATH_DRAWS * (1 if is_even else 3)]
    return volatility_paths(GridModel(state.model, data), _chosen(state.points, chosen), Executor(), weights[chosen])


def _part(grid: GridModel, first: int, stop: int) -> GridModel:
    return replace(grid, observations=grid.observations.part(first, stop))


def _chosen(points: Points, chosen: np.ndarray) -> dict[str, Floats]:
    return {name: values[chosen] for name, values in points.items()}
