"""The model's forecasts: refit on schedule, and filter in between. Each fit sees only its own window."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import observe, observe_further
from volserve.estimation.fitting.running import infer, plausible_points
from volserve.estimation.forecast.daily import laws_after
from volserve.estimation.forecast.drift import long_run_means
from volserve.estimation.forecast.shifted import ReturnLaws, ShiftedLaws
from volserve.estimation.forecast.state import FilteredState, filter_whole
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor

BACKTEST_DRAWS = 24


@dataclass(frozen=True)
class Refit:
    """One of a backtest's fits."""

    # The number of returns before it, and how many of them it used.
    day: int
    observations: int
    scheduled: bool
    converged: bool
    parameters: dict[str, float | None]
    # Why it failed; the fit before it then serves on.
    error: str | None = None


@dataclass(frozen=True)
class _Fitted:
    """The fit in force: its window, the day on which it was made, and the state in which it ended."""

    sample: Sample
    day: int
    state: FilteredState


class RollingForecaster:
    """Walks forward through a sample, and forecasts each period from the returns before it."""

    def __init__(
        self,
        sample: Sample,
        design: BacktestDesign,
        planner: Callable[[Sample], Plan],
        tick: float | None,
        executor: Executor,
    ) -> None:
        """`planner` resolves the options for a window, the default priors included."""
        self._sample, self._design, self._planner, self._tick, self._executor = sample, design, planner, tick, executor
        self._fitted: _Fitted | None = None
        self.refits: list[Refit] = []

    def run(self) -> Forecasts:
        """A forecast for each period from the design's start on. `refits` then lists the fits behind them."""
        periods = self._design.periods(self._sample.returns.size)
        parts: list[Forecasts] = []
        for index, period in enumerate(periods):
            with self._executor.stage(1 / (len(periods) - index)):
                parts += self._serve(period)
        return Forecasts.join(parts)

    def _serve(self, period: range) -> Iterator[Forecasts]:
        """A jump that the fit in force cannot explain at all brings the next fit forward."""
        day = period.start
        while day < period.stop:
            fitted, began = self._refit(day, scheduled=day == period.start), day
            for part in self._forecast(fitted, range(day, period.stop)):
                day += part.volatility.size
                yield part
            if day == began:
                raise EstimationError(
                    f"After {day} returns the model cannot follow the series, even with a new fit. "
                    "Choose a law with heavier tails, or fix fewer parameters."
                )

    def _refit(self, day: int, *, scheduled: bool) -> _Fitted:
        first = self._design.first_return(day)
        try:
            sample = self._sample.window(first, day, self._tick)
            plan = self._planner(sample)
            grid = GridModel(plan.model, observe(sample, plan.model))
            with self._executor.stage(0.9):
                rng = np.random.default_rng([plan.seed, day])
                inference = infer(Problem(grid, plan, rng, self._executor, estimates_only=True))
                state = filter_whole(grid, plausible_points(plan, inference, BACKTEST_DRAWS), self._executor)
        except (InputError, EstimationError) as error:
            if self._fitted is None:
                raise EstimationError(f"The first fit, on {day - first} returns, failed: {error}") from None
            self.refits.append(Refit(day, day - first, scheduled, False, {}, str(error)))
            return self._fitted
        estimates = {name: estimate.estimate for name, estimate in inference.parameters.items()}
        self.refits.append(Refit(day, day - first, scheduled, inference.converged, {**estimates, **plan.fixed}))
        self._fitted = _Fitted(sample, day, state)
        return self._fitted

    def _forecast(self, fitted: _Fitted, days: range) -> Iterator[Forecasts]:
        returns, offset = self._sample.returns, fitted.day - fitted.sample.returns.size
        # A day's regressors are known before its return; the filter reads nothing else of it until the day after.
        later, known = slice(fitted.day, days.stop), observe(fitted.sample, fitted.state.model)
        data = observe_further(known, fitted.sample, returns[later], self._sample.columns.rows(later))
        own_days = range(days.start - offset, days.stop - offset)
        for piece, laws in laws_after(fitted.state, data, own_days, self._executor):
            realised: Floats = returns[piece.start + offset : piece.stop + offset, None]
            ahead = _without_long_run_mean(laws, fitted)
            var, es = ahead.var_and_es(np.array(self._design.levels))
            yield Forecasts(ahead.volatility(), var, es, ahead.cdf(realised)[:, 0], ahead.log_density(realised)[:, 0])


def _without_long_run_mean(laws: ReturnLaws, fitted: _Fitted) -> ReturnLaws:
    """A backtest tests the figures that /risk gives."""
    if not isinstance(laws, ShiftedLaws):
        return laws
    means = long_run_means(fitted.state.model, fitted.state.points, fitted.sample)
    return laws._replace(means=laws.means - means.repeat(len(laws.means) // means.size)[:, None])
