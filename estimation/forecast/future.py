"""What the regressors and dates of the steps ahead add to each draw's mean and log-variance."""

from dataclasses import replace

import numpy as np

from volserve.estimation.data.calendar import AFTER_CLOSURE, WEEKEND_TRADING, closures_before, usual_days
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.time_of_day import DAY
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.memory import LAST_DAY, LAST_TIME, WEEKDAYS, pattern_in
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.mean import INTERCEPT, stacked
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

_DATES_ASSUMED = Notice(
    "dates_assumed",
    "The calendar's effects assume that the market trades on its usual weekdays, with no holiday. Send `future.dates` "
    "to say otherwise.",
)


def dates_warnings(state: FilteredState, future: Columns) -> tuple[Notice, ...]:
    """That the dates ahead were assumed, where a holiday would make a figure worse than one without a calendar."""
    is_harmless = set(state.model.calendar) <= {AFTER_CLOSURE, WEEKEND_TRADING}
    return () if is_harmless or future.days is not None else (_DATES_ASSUMED,)


def knows_dates(state: FilteredState) -> bool:
    """Whether it needs no dates of the periods ahead, or can assume them: after daily returns, or from a timetable."""
    if pattern := pattern_in(state.memory):
        return bool(pattern.timetable.size)
    return not state.model.calendar or bool(state.memory[WEEKDAYS].any())


def future_log_variance_offsets(state: FilteredState, future: Columns, steps: int) -> Floats:
    """The regressors' effect w_t'c on the log-variance ahead, shaped (draws, steps)."""
    model = state.model
    matrix = _matrix(state, model.volatility_regressors, model.calendar_terms, future, steps)
    return stacked(state.points, model.volatility_coefficients) @ matrix.T


def future_means(state: FilteredState, future: Columns, steps: int) -> Floats:
    """The intercept and the regressors' effect, shaped (draws, steps)."""
    model = state.model
    slopes = stacked(state.points, tuple(each for each in model.mean_coefficients if each is not INTERCEPT))
    effects = slopes @ _matrix(state, model.regressors, model.mean_calendar_terms, future, steps).T
    return effects + state.points.get("intercept", np.zeros(1))[:, None]


def _matrix(
    state: FilteredState, names: tuple[str, ...], terms: tuple[str, ...], future: Columns, steps: int
) -> Floats:
    for name in names:
        if name not in future.regressors or np.isfinite(future.regressors[name][:steps]).sum() < steps:
            raise InputError(
                f"This needs {steps:,} future values of the regressor `{name}`. They are never taken as 0."
            )
    columns = Columns({name: future.regressors[name][:steps] for name in names})
    if terms:
        columns = _dated(columns, state, future, steps)
    return columns.matrix(names, terms, steps, pattern_in(state.memory))


def _dated(columns: Columns, state: FilteredState, future: Columns, steps: int) -> Columns:
    last, days, times = int(state.memory[LAST_DAY][0]), future.days, future.times
    pattern = pattern_in(state.memory)
    if days is None and knows_dates(state):
        if pattern:
            times = pattern.next_times(int(state.memory[LAST_TIME][0]), steps)
            days = times // DAY
        else:
            days = usual_days(last, state.memory[WEEKDAYS], np.arange(1, steps + 1))
    if days is None or days.size < steps:
        cause = "these returns keep no timetable" if days is None else f"there are only {days.size:,}"
        raise InputError(
            f"The calendar needs the dates of the {steps:,} periods ahead, and {cause}. Send `future.dates`."
        )
    if pattern and times is not None:
        columns = replace(columns, times=times[:steps], steps=np.diff(times[:steps], prepend=state.memory[LAST_TIME]))
    return replace(columns, days=days[:steps], closures=closures_before(days[:steps], last))
