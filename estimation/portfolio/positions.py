"""Positions in a panel's series, and their profits when the series move."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from volserve.estimation.forecast.truncation import LOG_CAP
from volserve.estimation.numerics.arrays import Floats, Reals


class Instrument(NamedTuple):
    """A series, held in some currency. The numbers are columns of the panel."""

    series: int
    # The exchange rate of that currency, if it is foreign; and -1 if it is quoted the other way round.
    rate: int | None = None
    rate_sign: int = 1


@dataclass(frozen=True)
class Instruments:
    """An amount in one is today's value in the home currency. For a level it is the profit from a rise of one unit."""

    items: list[Instrument]
    # As in the panel.
    wholes: Floats

    def profits(self, returns: Reals, log_cap: float = LOG_CAP) -> Reals:
        """For an amount of 1 in each, shaped (instrument, scenario), from returns shaped (series, scenario).

        With x and c the log returns of the price and the currency, that is exp(x + c) - 1; for a level, x exp(c).
        """
        profits, wholes = np.empty((len(self.items), returns.shape[1]), returns.dtype), self.wholes.tolist()
        for row, (series, rate, sign) in zip(profits, self.items, strict=True):
            currency = 0.0 if rate is None else returns[rate] * (sign / wholes[rate])
            if np.isinf(wholes[series]):
                np.multiply(returns[series], np.exp(np.minimum(currency, log_cap)), out=row)
            else:
                np.multiply(returns[series], 1 / wholes[series], out=row)
                row += currency
                np.expm1(np.minimum(row, log_cap, out=row), out=row)
        return profits

    def period_profits(self, returns: Floats) -> Floats:
        """The same for one actual return of each series, and so with no cap."""
        series, rates, signs = np.array(
            [(e.series, e.rate or 0, e.rate_sign * (e.rate is not None)) for e in self.items]
        ).T
        currency, wholes = signs * returns[rates] / self.wholes[rates], self.wholes[series]
        return np.where(
            np.isinf(wholes), returns[series] * np.exp(currency), np.expm1(returns[series] / wholes + currency)
        )

    def deltas(self, amounts: Floats) -> Floats:
        """The first derivative of the whole profit in each series' return."""
        deltas = np.zeros(self.wholes.size)
        for amount, (series, rate, sign) in zip(amounts.tolist(), self.items, strict=True):
            is_level = np.isinf(self.wholes[series])
            deltas[series] += amount if is_level else amount / self.wholes[series]
            if rate is not None and not is_level:
                deltas[rate] += sign * amount / self.wholes[rate]
        return deltas
