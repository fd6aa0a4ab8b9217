"""Moves a fit on to later returns without sampling: each draw is filtered on, and weighed by their likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.errors import EstimationError
from volserve.estimation.filters.grid.likelihood import FAST, GridModel
from volserve.estimation.filters.grid.paths import volatility_paths
from volserve.estimation.filters.grid.prediction import Predicted, predict, run_in
from volserve.estimation.filters.grid.resuming import resume
from volserve.estimation.filters.observations import Observations
from volserve.estimation.forecast.state import FilteredState, state_from
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import VolatilityPath

# With less than this share of the draws' worth left, the posterior has moved by most of a standard deviation.
LEAST_EFFECTIVE_SHARE = 0.5
PATH_DRAWS = 24
_IMPOSSIBLE = "The new returns are all but impossible under the fit. Check them, and then fit the series again."


@dataclass(frozen=True)
class Update:
    state: FilteredState
    # The draws' effective number, over their number.
    effective_share: float

    @property
    def calls_for_refit(self) -> bool:
        return self.effective_share < LEAST_EFFECTIVE_SHARE


def filter_on(state: FilteredState, data: Observations, known: int) -> Update:
    """`data` holds the fit's observations, which are so many, and then the later ones."""
    grid = GridModel(state.model, data)
    predicted, log_weights = _carried_on(grid, state, known)
    reached = np.isfinite(log_weights) & (predicted.laws.counts[:, 0] > 0)
    if not reached.any():
        raise EstimationError(_IMPOSSIBLE)
    weights = np.exp(log_weights[reached] - log_weights[reached].max())
    weights /= weights.sum()
    moved = replace(state_from(grid, state.points, predicted, reached), weights=weights)
    return Update(moved, float(1 / (weights @ weights) / reached.size))


def _carried_on(grid: GridModel, state: FilteredState, known: int) -> tuple[Predicted, Floats]:
    """The next day's laws, and the later returns' log-likelihood up to a constant."""
    if not grid.model.is_basic:
        return _from_earlier_returns(grid, state.points, known)
    laws, log_weights = resume(_part(grid, known, grid.observations.size), state.points, state.laws)
    # After a jump, the stored law lacks the far tail of h.
    if (failed := np.isnan(log_weights)).any():
        again, log_weights[failed] = _from_earlier_returns(grid, _chosen(state.points, failed), known)
        for mended, part in zip(laws, again.laws, strict=True):
            mended[failed] = part
    return Predicted(laws, np.empty((log_weights.size, 1, 0, 0))), log_weights


def _from_earlier_returns(grid: GridModel, points: Points, known: int) -> tuple[Predicted, Floats]:
    """A run over the last returns before the new ones rebuilds the whole state."""
    size, first, executor = grid.observations.size, max(known - int(run_in(grid.model, points).max()), 0), Executor()
    before, after = (_part(grid, first, stop).log_likelihood(points, FAST, executor) for stop in (known, size))
    return predict(grid, points, range(size, size + 1), executor), after - before


def extend_path(stored: VolatilityPath, state: FilteredState, data: Observations, *, smoothed: bool) -> VolatilityPath:
    """A stored path with a row for each later return. New returns also change the end of a smoothed one."""
    known, reach = stored.mean.size, int(np.median(run_in(state.model, state.points)))
    kept = max(known - reach // 2, 0) if smoothed else known
    first = max(kept - reach, 0)
    fresh = weighted_paths(state, _part(GridModel(state.model, data), first, data.size).observations)[smoothed]
    columns = zip(vars(stored).values(), vars(fresh).values(), strict=True)
    return type(stored)(*(np.concatenate([old[:kept], new[kept - first :]]) for old, new in columns))


def weighted_paths(state: FilteredState, data: Observations) -> tuple[VolatilityPath, VolatilityPath]:
    """The filtered and the smoothed path, from a few of the draws."""
    weights = state.shares
    # The first few stand for all, as long as the weights are even.
    is_even = 1 / (weights @ weights) > 0.8 * weights.size
    chosen = (np.arange(weights.size) if is_even else np.argsort(-weights))[: PATH_DRAWS * (1 if is_even else 3)]
    return volatility_paths(GridModel(state.model, data), _chosen(state.points, chosen), Executor(), weights[chosen])


def _part(grid: GridModel, first: int, stop: int) -> GridModel:
    return replace(grid, observations=grid.observations.part(first, stop))


def _chosen(points: Points, chosen: np.ndarray) -> dict[str, Floats]:
    return {name: values[chosen] for name, values in points.items()}
