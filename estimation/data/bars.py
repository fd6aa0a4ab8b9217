"""A period's open, high and low beside its close, and which of these bars can be believed.

No bar is judged by a later one, so that a backtest sees no future and an append changes nothing that a fit saw.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from volserve.estimation.numerics.arrays import Flags, Floats
from volserve.estimation.numerics.rolling import trailing_sum

OPEN, HIGH, LOW = BAR_PRICES = ("open", "high", "low")
# The key of the returns among the columns that `bar_columns` makes.
RETURN = "return"
# A settlement price may lie a little outside the traded range: by this share of it.
OUTSIDE_SHARE = 0.1
# A range so many times the usual one, which neither the return nor the open bears out, holds a bad print.
SPIKE, BORNE_OUT = 12.0, 5.0
USUAL_DECAY = 0.95
# A stretch is not believed while this share of its latest bars look made up.
JUDGED_BARS, SUSPECT_SHARE = 20, 0.8


def from_close(name: str) -> str:
    """The key of a bar's price as a log distance from its close."""
    return f"{name}_from_close"


def bar_columns(inputs: Mapping[str, Floats], closes: Floats, returns: Floats, whole: float) -> dict[str, Floats]:
    """whole log(price / close) for each of a bar's prices, and the returns. So all have one unit, and no currency."""
    with np.errstate(divide="ignore"):
        logs = {from_close(name): whole * np.log(inputs[name] / closes) for name in BAR_PRICES if name in inputs}
    return {key: np.where(np.isfinite(values), values, np.nan) for key, values in logs.items()} | {RETURN: returns}


@dataclass(frozen=True)
class Bars:
    """Log distances from the close, in the unit of the returns. NaN marks what is missing."""

    returns: Floats
    high: Floats
    low: Floats
    # None where the opens are not read.
    open: Floats | None = None

    @classmethod
    def of(cls, inputs: Mapping[str, Floats], *, with_open: bool) -> "Bars":
        """From the columns that `bar_columns` made."""
        opens = inputs[from_close(OPEN)] if with_open else None
        return cls(inputs[RETURN], inputs[from_close(HIGH)], inputs[from_close(LOW)], opens)

    @property
    def is_given(self) -> Flags:
        """Flags on the bars that have all their prices, and a return of one period."""
        return ~np.isnan(self.returns + self.high + self.low + (0.0 if self.open is None else self.open))

    @property
    def ranges(self) -> Floats:
        """log(high / low), widened to hold the close."""
        return np.maximum(self.high, 0) - np.minimum(self.low, 0)

    def is_sound(self) -> Flags:
        """Flags on the given bars that are not flat, inconsistent or a bad print, and lie in no made-up stretch."""
        given, widths = self.is_given, self.high - self.low
        opens, slack = 0.0 if self.open is None else self.open, OUTSIDE_SHARE * widths
        holds_both = (self.high + slack >= np.maximum(opens, 0)) & (self.low - slack <= np.minimum(opens, 0))
        is_repeated = np.append(False, np.isclose(widths[1:], widths[:-1], rtol=1e-6, atol=0))
        sound = given & (widths > 0) & holds_both & ~(is_repeated & (self.returns == 0))
        moves = np.maximum(np.abs(self.returns), np.abs(opens))
        sound[sound] = (widths[sound] < SPIKE * _usual(widths[sound])) | (widths < BORNE_OUT * moves)[sound]
        # Vendors fill a bar from its open and close, or as a fixed band around the close.
        closes_at_an_end = np.minimum(self.high, -self.low) <= 1e-4 * widths
        is_suspect = (~sound | closes_at_an_end | is_repeated)[given]
        sound[given] &= trailing_sum(is_suspect, JUDGED_BARS) < SUSPECT_SHARE * JUDGED_BARS
        return sound


def moving_average(values: Floats, decay: float) -> Floats:
    """The exponentially weighted mean of each value and those before it."""
    return signal.lfilter([1.0], [1.0, -decay], values) / signal.lfilter([1.0], [1.0, -decay], np.ones(values.size))


def _usual(widths: Floats) -> Floats:
    """The geometric moving average of the earlier widths."""
    return (
        np.exp(np.append(np.log(widths[:1]), moving_average(np.log(widths), USUAL_DECAY)[:-1]))
        if widths.size
        else widths
    )
