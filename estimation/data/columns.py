"""The data beside the returns."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volserve.estimation.data.calendar import TIME_OF_DAY, calendar_column, closures_before
from volserve.estimation.data.time_of_day import IntradayPattern, usual_step_of
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats, Integers

# A regressor's name becomes part of a parameter's.
REGRESSOR_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
LARGEST_VALUE = 1e18


@dataclass(frozen=True)
class Columns:
    """One entry for each row, oldest first. NaN marks a missing value."""

    regressors: dict[str, Floats] = field(default_factory=dict)
    # What measurements of the volatility read, such as the volume, by name. None of it can be negative.
    inputs: dict[str, Floats] = field(default_factory=dict)
    # Each row's date, in days from 1970-01-01.
    days: Integers | None = None
    # The whole days before each row on which the market was closed. `aligned` derives them.
    closures: Integers | None = None
    # For bars within a day: each one's time as written, in seconds from 1970, and the seconds since the one before.
    times: Integers | None = None
    steps: Integers | None = None

    def named(self) -> Iterator[tuple[str, Floats]]:
        """The columns of numbers, each with what a message calls it."""
        yield from ((f"the regressor `{name}`", values) for name, values in self.regressors.items())
        yield from ((f"`{name}`", values) for name, values in self.inputs.items())

    def check(self, rows: int, of: str) -> None:
        """Refuse columns of the wrong length or with impossible values. `of` is the message's word for the rows."""
        for name in self.regressors:
            check_regressor_name(name)
        for label, values in self.named():
            if values.shape != (rows,):
                raise InputError(
                    f"There are {rows:,} {of}, but {label} has {values.size:,} values. Give one for each, in the same "
                    "order."
                )
            if (large := np.abs(values) > LARGEST_VALUE).any():
                raise InputError(f"The value of {label} at index {large.argmax()} is too large. Correct or rescale it.")
        for name, values in self.inputs.items():
            if (negative := values < 0).any():
                raise InputError(
                    f"`{name}` cannot be negative, but it is {values[negative][0]:g} at index {negative.argmax()}. "
                    "Send it as measured, not its log or a demeaned form, and null where it is missing."
                )

    def aligned(self, positions: Integers) -> "Columns":
        """The rows of the returns, each with the closure and the step since the row before it."""
        dated = self if self.days is None else replace(self, closures=closures_before(self.days))
        if self.times is not None and self.times.size > 1:
            steps = np.diff(self.times)
            dated = replace(dated, steps=np.append(usual_step_of(steps), steps))
        return dated.rows(positions)

    def of_returns(self, rows: Integers, *, are_prices: bool) -> "Columns":
        """As `aligned`, where the market was closed on all other rows but a first price's."""
        start = np.maximum(rows[: int(are_prices)] - 1, 0)
        return self.rows(np.append(start, rows)).aligned(np.arange(start.size, start.size + rows.size))

    def rows(self, chosen: slice | np.ndarray) -> "Columns":
        """The same columns, cut to the chosen rows."""
        return self._mapped(lambda values, _: values[chosen], self)

    def followed_by(self, later: "Columns", size: int) -> "Columns":
        """Append `later`, which has `size` rows.

        A column that `later` lacks is missing in the new rows. If it lacks dates, the result has none.
        """
        if not size:
            return self
        missing = np.full(size, np.nan)
        joined = self._mapped(lambda values, more: np.append(values, missing if more is None else more), later)
        return joined if later.closures is not None else Columns(joined.regressors, joined.inputs)

    def matrix(
        self,
        regressors: tuple[str, ...],
        calendar_terms: tuple[str, ...],
        size: int,
        pattern: IntradayPattern | None = None,
    ) -> Floats:
        """The regressor matrix, with a column for each named regressor and then for each calendar term.

        The column of `time_of_day` is what the `pattern` adds to the log-variance.
        """
        columns = [self.regressors[name] for name in regressors]
        columns += [self._calendar_column(term, pattern) for term in calendar_terms]
        return np.column_stack(columns) if columns else np.empty((size, 0))

    def _calendar_column(self, term: str, pattern: IntradayPattern | None) -> Floats:
        if term == TIME_OF_DAY:
            assert pattern
            assert self.times is not None
            assert self.steps is not None
            return pattern.at(self.times, self.steps)
        assert self.days is not None
        assert self.closures is not None
        return calendar_column(term, self.days, self.closures)

    def _mapped(self, function: Callable[[Any, Any], Any], other: "Columns") -> "Columns":
        regressors = {name: function(values, other.regressors.get(name)) for name, values in self.regressors.items()}
        inputs = {name: function(values, other.inputs.get(name)) for name, values in self.inputs.items()}
        plain = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return Columns(
            regressors, inputs, **{name: function(values, getattr(other, name)) for name, values in plain.items()}
        )


NO_COLUMNS = Columns()


def check_regressor_name(name: object) -> None:
    """Refuse a name that could not be part of a parameter's name."""
    if not isinstance(name, str) or not REGRESSOR_NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.50} cannot name a regressor. Use a letter, then up to 39 letters, digits or underscores."
        )
