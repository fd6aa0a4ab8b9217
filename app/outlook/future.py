"""A request's `future`, checked against the models that it is for."""

from collections.abc import Callable, Sequence

import numpy as np

from volserve.app.data.dates import Timeline, read_timeline
from volserve.app.http.problems import ProblemError, shorten
from volserve.app.http.schemas import suggest
from volserve.app.outlook.parameters import Future
from volserve.estimation.data.columns import LARGEST_VALUE, Columns
from volserve.estimation.data.time_of_day import HOUR, times_of
from volserve.estimation.errors import InputError
from volserve.estimation.forecast.future import knows_dates
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.specification import Model

FUTURE_NEEDED = "future_needed"


def read_future(future: Future, models: Sequence[Model], origin: str | None) -> Columns:
    """`origin` is the last return's date."""
    known = dict.fromkeys(name for model in models for name in model.regressors + model.volatility_regressors)
    regressors = {name: np.array(values, dtype=np.float64) for name, values in future.regressors.items()}
    for name, values in regressors.items():
        if name not in known:
            raise InputError(
                f"`future.regressors` has `{shorten(name)}`, which is no regressor of the model. {suggest(name, known)}"
            )
        if (large := np.abs(values) > LARGEST_VALUE).any():
            raise InputError(f"`future.regressors.{name}[{large.argmax()}]` is too large. Correct it.")
    if future.dates is None:
        return Columns(regressors)
    if not (known or any(model.calendar for model in models)):
        raise InputError("`future.dates` has a meaning only for a model with a `calendar` or regressors. Remove it.")
    if origin is None:
        raise InputError("The returns have no dates, so `future.dates` cannot be held against them. Remove it.")
    needs_times = any(model.has_time_of_day for model in models)
    return _timeline_after(origin, future.dates, needs_times=needs_times).dating(Columns(regressors))


def regressors_needed(models: Sequence[Model], *, for_risk: bool) -> list[str]:
    """Those of the mean do not move the volatility, so only risk needs them."""
    return list(dict.fromkeys(n for m in models for n in m.regressors * for_risk + m.volatility_regressors))


def require_regressors(future: Columns, needed: Sequence[str], steps: int) -> None:
    short = [name for name in needed if name not in future.regressors or future.regressors[name].size < steps]
    if short:
        given = future.regressors[short[0]].size if short[0] in future.regressors else 0
        names = ", ".join(f"`{name}`" for name in short[:10]) + f" and {len(short) - 10} more" * (len(short) > 10)
        detail = (
            f"This needs {steps:,} future value{'s' * (steps > 1)} of the regressor{'s' * (len(short) > 1)} {names}, "
            f"one for each period ahead, and `{short[0]}` has {given or 'none'}. They are never taken as 0. POST to "
            f'this path with {{"future": {{"regressors": {{"{short[0]}": [...]}}}}}} in the body.'
        )
        raise ProblemError(422, FUTURE_NEEDED, detail)


def require_dates(future: Columns, states: Sequence[FilteredState], steps: int) -> None:
    if future.days is None and not all(map(knows_dates, states)):
        cause = "they cannot be assumed, as these returns are not daily, and no timetable of their bars is known"
    elif future.days is not None and future.days.size < steps and any(each.model.calendar for each in states):
        cause = f"only {future.days.size:,} came"
    else:
        return
    detail = (
        f"The calendar needs {steps:,} future date{'s' * (steps > 1)}, one for each period ahead, and {cause}. POST to "
        'this path with {"future": {"dates": [...]}} in the body.'
    )
    raise ProblemError(422, FUTURE_NEEDED, detail)


def _timeline_after(origin: str, dates: list[str], *, needs_times: bool) -> Timeline:
    def name(index: int) -> str:
        return f"`future.dates[{index - 1}]`" if index else f"the last return's date ({origin})"

    timeline = read_timeline([origin, *dates], name, is_intraday=len(origin) > len("YYYY-MM-DD"))
    if (early := np.diff(timeline.instants) <= 0).any():
        index = int(early.argmax())
        raise InputError(
            f"{name(index + 1)} is {dates[index]}, which is not after {name(index)}. Send the dates of the periods "
            "ahead, in order."
        )
    if needs_times:
        _refuse_another_zone(timeline, name)
    return timeline.take(slice(1, None))


def _refuse_another_zone(timeline: Timeline, name: Callable[[int], str]) -> None:
    """A time of day is read as it is written, so only summer time may change its offset."""
    if (times := times_of(timeline.labels)) is not None:
        offsets = times - timeline.instants // 10**6
        if (is_other := np.abs(offsets - offsets[0]) > HOUR).any():
            raise InputError(f"{name(int(is_other.argmax()))} is in another zone than {name(0)}. Write them alike.")
