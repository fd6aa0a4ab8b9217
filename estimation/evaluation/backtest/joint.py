"""A backtest of the joint model: each portfolio's profit is forecast from the past, and scored as a series is."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.evaluation.backtest.baselines import HISTORY_DAYS, UNFITTED
from volserve.estimation.evaluation.backtest.design import BacktestDesign, Forecasts
from volserve.estimation.evaluation.backtest.laws import sample_forecasts
from volserve.estimation.evaluation.backtest.running import Backtest, Baseline, refit_warnings
from volserve.estimation.evaluation.backtest.scores import differences, scorecard
from volserve.estimation.evaluation.backtest.walk import Refit
from volserve.estimation.numerics.arrays import Flags, Floats
from volserve.estimation.numerics.compiled import single_threaded_blas
from volserve.estimation.numerics.execution import Executor, Threads
from volserve.estimation.portfolio.assumptions import calendar_warnings
from volserve.estimation.portfolio.joint_model import JointModel, fit_joint_model
from volserve.estimation.portfolio.panel import Panel
from volserve.estimation.portfolio.positions import Instruments
from volserve.estimation.portfolio.risk import Outlook
from volserve.estimation.portfolio.scenarios import PATHS_UNIT
from volserve.estimation.portfolio.state import FilteredPanel, JointState
from volserve.estimation.results import Notice

MINIMUM_VARIANCE, NET_VALUE = "minimum_variance", 100.0
# A day has at least so many scenarios, and so many beyond its highest VaR, up to the most.
FEWEST_PATHS, TAIL_PATHS, MOST_PATHS = 8192, 80, 2**18
HIGHEST_LEVEL = 0.9999


@dataclass(frozen=True)
class JointBacktest:
    """Each portfolio's backtest, in money. A portfolio has no row for a period in which none of its series traded."""

    portfolios: dict[str, Backtest]
    # For each portfolio, the panel's rows that it has.
    rows: dict[str, np.ndarray]
    refits: list[Refit]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class _Day:
    row: int
    amounts: Floats
    forecast: Forecasts


def run_joint_backtest(
    panel: Panel,
    design: BacktestDesign,
    instruments: Instruments,
    portfolios: Mapping[str, Floats | None],
    seed: int,
    *,
    threads: Threads = 1,
    on_progress: Callable[[float], None] | None = None,
) -> JointBacktest:
    """A portfolio has an amount in each instrument.

    With None it has each period's minimum-variance weights, for which the instruments must be the panel's own series.
    """
    refits = list[Refit]()
    gains, days = instruments.profits(panel.returns.T).T.astype(float), {name: list[_Day]() for name in portfolios}
    paths = PATHS_UNIT * int(np.clip(TAIL_PATHS / (1 - max(design.levels)), FEWEST_PATHS, MOST_PATHS) // PATHS_UNIT)

    def forecast(origin: tuple[int, JointState]) -> dict[str, _Day]:
        row, state = origin
        # The calendar is known beforehand. A closed market makes no profit, and one that reopens has more to make.
        outlook = _stretched(Outlook.of(state, 1, paths, [seed, row]), np.sqrt(panel.spans[row]))
        profits, found = instruments.profits(outlook.scenarios), {}
        for name, given in portfolios.items():
            amounts = _least_variance(outlook, panel.wholes, panel.spans[row] > 0) if given is None else given
            simulated = (amounts.astype(np.float32) @ profits).astype(float)
            if (volatility := outlook.volatility(simulated, instruments.deltas(amounts))) > 0:
                own = sample_forecasts(simulated, float(amounts @ gains[row]), design)
                found[name] = _Day(row, amounts, replace(own, volatility=np.array([volatility])))
        return found

    with closing(Executor(threads, on_progress)) as executor, single_threaded_blas():
        for found in executor.map(forecast, _states(panel, design, refits, executor)):
            for name, day in found.items():
                days[name].append(day)
            executor.advance(1)
        scored = {name: _scored(name, own, gains, design, executor) for name, own in days.items()}
    warnings = refit_warnings(refits, set(), (panel.size - design.start) * (1 - max(design.levels)))
    rows = {name: np.array([day.row for day in own]) for name, own in days.items()}
    return JointBacktest(scored, rows, refits, (*warnings, *calendar_warnings(panel)))


def _states(
    panel: Panel, design: BacktestDesign, refits: list[Refit], executor: Executor
) -> Iterator[tuple[int, JointState]]:
    """The state before each row that is forecast. Each fit is added to `refits`."""
    periods, fitted = design.periods(panel.size), list[tuple[JointModel, int, int]]()
    for index, period in enumerate(periods):
        first, day = design.first_return(period.start), period.start
        with executor.stage(1 / (len(periods) - index)):
            try:
                with executor.stage(0.6):
                    fitted = [(fit_joint_model(panel.part(first, day), executor), first, day)]
                converged = all(each.converged for each in fitted[0][0].processes.values())
                refits.append(Refit(day, day - first, True, converged, {}))
            except (InputError, EstimationError) as error:
                if not fitted:
                    raise EstimationError(f"The first fit, on {day - first} periods, failed: {error}") from None
                refits.append(Refit(day, day - first, True, False, {}, str(error)))
            [(model, first, day)] = fitted
            filtered = FilteredPanel(model, panel.part(first, period.stop), day - first)
            with executor.stage(1, steps=len(period)):
                yield from zip(period, filtered.states(range(period.start - first, period.stop - first)), strict=True)


def _stretched(outlook: Outlook, scales: Floats) -> Outlook:
    if (scales == 1).all():
        return outlook
    scenarios = outlook.scenarios * scales.astype(np.float32)[:, None]
    return Outlook(1, outlook.catch_up, outlook.covariance * np.outer(scales, scales), scenarios)


def _least_variance(outlook: Outlook, wholes: Floats, is_open: Flags) -> Floats:
    """w = C^+ 1 / (1' C^+ 1) among the open markets, where C is the returns' covariance matrix."""
    matrix = (outlook.covariance / np.outer(wholes, wholes))[np.ix_(is_open, is_open)]
    weights = np.zeros(wholes.size)
    weights[is_open] = np.linalg.pinv(matrix, 1e-10, hermitian=True).sum(axis=1)
    return NET_VALUE * weights / (weights.sum() or 1.0)


def _scored(name: str, days: list[_Day], gains: Floats, design: BacktestDesign, executor: Executor) -> Backtest:
    if len(days) < 2:
        raise EstimationError(f"The portfolio {name!r} has no risk to forecast: its positions cancel, or do not trade.")
    forecasts, levels = Forecasts.join([day.forecast for day in days]), design.levels
    realised, baselines = np.array([day.amounts @ gains[day.row] for day in days]), {}
    for rival, theirs in _baselines(days, gains, design, executor).items():
        gaps = differences(forecasts, theirs, realised, levels)
        baselines[rival] = Baseline(theirs, scorecard(theirs, realised, levels), gaps)
    return Backtest(realised, forecasts, scorecard(forecasts, realised, levels), baselines, [], ())


def _baselines(days: list[_Day], gains: Floats, design: BacktestDesign, executor: Executor) -> dict[str, Forecasts]:
    """From the profits that each day's positions would have made before it."""
    if all(day.amounts is days[0].amounts for day in days):
        rows = np.append(np.arange(design.start), [day.row for day in days])
        histories = [(gains[rows] @ days[0].amounts, design)]
    else:
        recent = replace(design, start=min(HISTORY_DAYS, design.start))
        histories = [(gains[day.row - recent.start : day.row + 1] @ day.amounts, recent) for day in days]
    return {
        rival: Forecasts.join([each for history in histories if (each := forecaster(*history, executor))])
        for rival, forecaster in UNFITTED.items()
    }
