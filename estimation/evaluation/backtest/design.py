"""When a backtest refits, on which returns, and what it records."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class BacktestDesign:
    """A backtest's schedule of refits, and the levels, side and horizon of its VaR."""

    # The number of returns before the first forecast.
    start: int
    refit_every: int
    # The most returns in a fit; None for all so far.
    window: int | None
    levels: tuple[float, ...]
    is_short: bool = False
    horizon: int = 1

    @property
    def loss_sign(self) -> int:
        """The position's loss is this times the return."""
        return 1 if self.is_short else -1

    def origins(self, size: int) -> range:
        """The first day of each forecast. They do not overlap, so that the tests may take them as independent."""
        return range(self.start, size - self.horizon + 1, self.horizon)

    def periods(self, size: int) -> list[range]:
        """The origins that each scheduled fit serves. A fit is made at the first of them."""
        origins = self.origins(size)
        firsts = sorted({-(-days // self.horizon) for days in range(0, size - self.start, self.refit_every)})
        return list(filter(None, (origins[first:stop] for first, stop in pairwise([*firsts, len(origins)]))))

    def realised(self, returns: Floats, origins: range) -> Floats:
        """The return over the horizon, from each of these origins."""
        return returns[origins.start : origins[-1] + self.horizon].reshape(-1, self.horizon).sum(axis=1)

    def first_return(self, day: int) -> int:
        """The index of the first return in the fit that is made on this day."""
        return max(day - self.window, 0) if self.window else 0


@dataclass(frozen=True)
class Forecasts:
    """A row for each origin. VaR and ES are those of the design's side, with a column for each level."""

    volatility: Floats
    var: Floats
    es: Floats
    # At the realised return: the forecast's distribution function, and its log density if it has one.
    pit: Floats
    log_density: Floats | None

    @classmethod
    def join(cls, parts: Sequence["Forecasts"]) -> "Forecasts":
        """Concatenate the forecasts of consecutive periods."""
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(None if each[0] is None else np.concatenate(each) for each in columns))  # type: ignore[arg-type]

    def mirrored(self) -> "Forecasts":
        """As forecasts of minus the return, in which a short position is a long one."""
        return replace(self, pit=1 - self.pit)
