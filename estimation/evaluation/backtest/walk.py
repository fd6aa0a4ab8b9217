"""The model's forecasts: refit on schedule, and filter in between. Each fit sees only its own window."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.laws import sample_forecasts
from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.filters.observations import Observations, observe, observe_further
from volserve.estimation.fitting.identification import doubts_of_measurements, relevant_to
from volserve.estimation.fitting.running import infer, plausible_points
from volserve.estimation.forecast.daily import laws_after
from volserve.estimation.forecast.drift import long_run_means, without_long_run_mean
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.paths import MIN_PATHS, Paths
from volserve.estimation.forecast.shifted import ReturnLaws, ShiftedLaws
from volserve.estimation.forecast.state import FilteredState, filter_whole
from volserve.estimation.forecast.updating import advance
from volserve.estimation.inference.problem import Plan, Problem
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Notice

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

    def doubts(self) -> tuple[Notice, ...]:
        """The warnings about the data that bear on the model, once it has run."""
        assert self._fitted
        model = self._fitted.state.model
        return relevant_to(model, self._sample.warnings) + doubts_of_measurements(model, self._sample)

    def _serve(self, period: range) -> Iterator[Forecasts]:
        """A jump that the fit in force cannot explain at all brings the next fit forward."""
        origins, forecast = period, self._forecast if self._design.horizon == 1 else self._simulate
        while origins:
            fitted, began = self._refit(origins.start, scheduled=origins == period), origins
            for part in forecast(fitted, began):
                origins = origins[part.volatility.size :]
                yield part
            if origins == began:
                raise EstimationError(
                    f"After {origins.start} returns the model cannot follow the series, even with a new fit. "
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
        data = self._observed(fitted, observe(fitted.sample, fitted.state.model), days.stop)
        own_days = range(days.start - offset, days.stop - offset)
        for piece, laws in laws_after(fitted.state, data, own_days, self._executor):
            realised: Floats = returns[piece.start + offset : piece.stop + offset, None]
            ahead = _without_long_run_mean(laws, fitted)
            var, es = ahead.var_and_es(np.array(self._design.levels), short=self._design.is_short)
            yield Forecasts(ahead.volatility(), var, es, ahead.cdf(realised)[:, 0], ahead.log_density(realised)[:, 0])

    def _simulate(self, fitted: _Fitted, origins: range) -> Iterator[Forecasts]:
        """Beyond one period, as /risk does it. The regressors and dates of the periods ahead are taken as known."""
        state, known, horizon = fitted.state, observe(fitted.sample, fitted.state.model), self._design.horizon
        for origin, realised in zip(origins, self._design.realised(self._sample.returns, origins), strict=True):
            try:
                state = replace(advance(state, self._observed(fitted, known, origin)), weights=None)
            except EstimationError:
                return
            future = self._sample.columns.rows(slice(origin, origin + horizon))
            paths = Paths(Ensemble.of(without_long_run_mean(state, fitted.sample), future), MIN_PATHS, origin)
            paths.advance(np.zeros(horizon))
            yield sample_forecasts(paths.returns.ravel(), realised, self._design)
            self._executor.advance(0)

    def _observed(self, fitted: _Fitted, known: Observations, stop: int) -> Observations:
        """The fit's own returns, and the later ones before `stop`."""
        later = slice(fitted.day, stop)
        if stop == fitted.day:
            return known
        columns = self._sample.measured_columns.rows(later)
        return observe_further(known, fitted.sample, self._sample.returns[later], columns)


def _without_long_run_mean(laws: ReturnLaws, fitted: _Fitted) -> ReturnLaws:
    """A backtest tests the figures that /risk gives."""
    if not isinstance(laws, ShiftedLaws):
        return laws
    means = long_run_means(fitted.state.model, fitted.state.points, fitted.sample)
    return laws._replace(means=laws.means - means.repeat(len(laws.means) // means.size)[:, None])
