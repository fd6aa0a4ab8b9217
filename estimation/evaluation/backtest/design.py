"""When a backtest refits, on which returns, and what it records."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class BacktestDesign:
    """A backtest's schedule of refits, and the levels of its VaR."""

    # The number of returns before the first forecast.
    start: int
    refit_every: int
    # The most returns in a fit; None for all so far.
    window: int | None
    levels: tuple[float, ...]

    def periods(self, size: int) -> list[range]:
        """The days that each scheduled fit serves."""
        return [range(day, min(day + self.refit_every, size)) for day in range(self.start, size, self.refit_every)]

    def first_return(self, day: int) -> int:
        """The index of the first return in the fit that is made on this day."""
        return max(day - self.window, 0) if self.window else 0


@dataclass(frozen=True)
class Forecasts:
    """One-period forecasts, with a row for each day. VaR and ES are a long position's, with a column for each level."""

    volatility: Floats
    var: Floats
    es: Floats
    # At the realised return: the forecast's distribution function, and its log density if it has one.
    pit: Floats
    log_density: Floats | None

    @classmethod
    def join(cls, parts: Sequence["Forecasts"]) -> "Forecasts":
        """Concatenate the forecasts of consecutive periods. Each must have a log density."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
