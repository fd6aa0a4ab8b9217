"""Regressors made from the dates. A day is a whole number, counted from 1970-01-01."""

from collections.abc import Sequence

import numpy as np

from volserve.estimation.numerics.arrays import Floats, Integers

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
TIME_OF_DAY, AFTER_CLOSURE, WEEKEND_TRADING = VOLATILITY_ONLY = ("time_of_day", "after_closure", "weekend_trading")
# Each effect's regressors. A full set of dummies leaves out its first, with which the others are compared.
EFFECTS: dict[str, tuple[str, ...]] = {
    "weekend": ("weekend",),
    "days_closed": ("days_closed",),
    "weekday": WEEKDAYS[1:5],
    "month": MONTHS[1:],
    **{name: (name,) for name in WEEKDAYS + MONTHS + VOLATILITY_ONLY},
}


def terms_of(effects: Sequence[str]) -> tuple[str, ...]:
    """The names of the regressors that these calendar effects add, in order and without repeats."""
    return tuple(dict.fromkeys(term for effect in effects for term in EFFECTS[effect]))


def calendar_column(term: str, days: Integers, closures: Integers) -> Floats:
    """One calendar regressor: a dummy for some days or for a closure, or a closure's length."""
    if term == WEEKEND_TRADING:
        return (weekdays_of(days) >= WEEKDAYS.index("saturday")).astype(float)
    if term == AFTER_CLOSURE:
        return np.log1p(closures)
    if term in WEEKDAYS:
        return (weekdays_of(days) == WEEKDAYS.index(term)).astype(float)
    if term in MONTHS:
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
        return (months == MONTHS.index(term)).astype(float)
    return (closures > 0 if term == "weekend" else closures).astype(float)


def weekdays_of(days: Integers) -> Integers:
    """The day of the week of each date, with Monday as 0."""
    return (days + 3) % 7


def open_weekdays(days: Integers) -> Integers:
    """1 for each day of the week on which the market usually trades."""
    counts = np.bincount(weekdays_of(days), minlength=7)
    return (counts > counts.max() / 4).astype(np.int64)


def closures_before(days: Integers, previous: int | None = None) -> Integers:
    """The number of days on which the market was closed just before each row.

    `previous` is the date before the first row. Without it, that date is taken to be the last usual trading day.
    """
    if previous is None:
        previous = int(usual_days(int(days[0]), open_weekdays(days), np.array([-1]))[0])
    return np.maximum(np.diff(days, prepend=previous) - 1, 0)


def usual_days(day: int, weekdays: Integers, steps: Integers) -> Integers:
    """The trading days so many steps after this one, or before it, were there no holidays."""
    roll = "backward" if steps[0] > 0 else "forward"
    found = np.busday_offset(np.datetime64(day, "D"), steps, roll=roll, weekmask=weekdays.tolist())  # type: ignore[call-overload]
    return np.asarray(found).astype(np.int64)
