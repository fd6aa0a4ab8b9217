"""The range between a period's high and low, as a measurement of its variance (Alizadeh, Brandt and Diebold, 2002).

With r the log range, c the log return from the open to the close, and g that from the last close to the open,

    parkinson      v = r^2 / (4 log 2)                          Parkinson (1980)
    garman_klass   v = r^2 / 2 - (2 log 2 - 1) c^2 + 0.3 g^2    Garman and Klass (1980), with a part of the night

log v then follows the equation in `dependence`.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import signal

from volserve.estimation.data.bars import HIGH, JUDGED_BARS, LOW, OPEN, Bars, moving_average
from volserve.estimation.model.measurements.base import Input, Measurement, Readings, Setting, SimulatedPath
from volserve.estimation.model.measurements.dependence import MeasurementEquation
from volserve.estimation.model.measurements.terms import DependentTerm
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Flags, Floats, Integers, Points
from volserve.estimation.numerics.rolling import trailing_sum
from volserve.estimation.results import Notice

EQUATION = MeasurementEquation.named("range", "the log of the range's variance")
PARKINSON, GARMAN_KLASS = "parkinson", "garman_klass"
# One squared gap measures the night far less precisely than the range does the day, so it counts for less.
GAP_WEIGHT, OPEN_TO_CLOSE_WEIGHT = 0.3, 2 * math.log(2) - 1
# The trend's memory, in bars. It starts from the first so many, which then count as a quarter of its weight.
TREND_BARS, FIRST_BARS, FIRST_WEIGHT = 125, 100, 0.25
LOCAL_DECAY, LARGEST_TREND = 0.9, 100.0
# The mean |y| / sqrt(v) of the latest bars is about 0.8. Beyond these bounds the ranges do not describe the returns.
LEAST_AGREEMENT, MOST_AGREEMENT, LARGEST_RATIO = 0.25, 2.0, 4.0
# So many bars in a row that were given but not used are told.
TOLD_STRETCH = 10
# The second is for a stretch that goes on to the last bar.
LEFT_OUT, UNTRUSTED = RANGE_CODES = ("ranges_left_out", "ranges_untrusted")
FIRST_PRICE, PERCENT = 100.0, 100.0

_INPUTS = (
    Input(OPEN, "open", "Each period's first price.", combine=None, is_price=True),
    Input(HIGH, "high", "Each period's highest price.", np.maximum, is_price=True),
    Input(LOW, "low", "Each period's lowest price.", np.minimum, is_price=True),
)


class PriceRange(Measurement):
    """The variance that a bar's high and low show, which depends on the log-variance and on the bar's own return."""

    name = label = "range"
    description = "The range from each period's low to its high as a second measurement."
    inputs = _INPUTS
    is_implied_by_data = False
    settings = (
        Setting(
            "range_estimator",
            "`parkinson` reads the high and the low; `garman_klass` reads the open too.",
            (PARKINSON, GARMAN_KLASS),
        ),
        Setting(
            "range_trend",
            "`moving` follows slow changes in the share of the variance that the range shows; `none` holds it fixed.",
            ("moving", "none"),
        ),
    )

    @property
    def tied_to_mu(self) -> tuple[Parameter, ...]:
        return (EQUATION.bias,)

    @property
    def reads_open(self) -> bool:
        return self.chosen[0] == GARMAN_KLASS

    @property
    def used_inputs(self) -> tuple[Input, ...]:
        return _INPUTS if self.reads_open else _INPUTS[1:]

    @property
    def title(self) -> str:
        return "the range"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return EQUATION.parameters

    def read(self, inputs: Mapping[str, Floats], fitted: int | None = None) -> Floats:
        """log v, with NaN for a bar that cannot be believed. Under the moving trend, v is first divided by that."""
        bars = Bars.of(inputs, with_open=self.reads_open)
        rows, logs = np.flatnonzero(bars.is_sound()), np.full(bars.returns.size, np.nan)
        if rows.size:
            variances, returns = variances_of(bars)[rows], bars.returns[rows]
            known = rows.size if fitted is None else int(np.searchsorted(rows, fitted))
            detrended = variances / trend_of(variances, returns, known)
            values = np.log(detrended if self.chosen[1] == "moving" else variances)
            logs[rows] = np.where(_agrees(detrended, returns), values, np.nan)
        return logs

    def default_priors(self, inputs: Mapping[str, Floats], returns: Floats) -> dict[str, Normal]:
        """v has the unit of the returns' variance, so the bias has none."""
        return {EQUATION.bias.name: Normal(-0.7, 1.5)}

    def term(self, readings: Readings, values: Mapping[str, float]) -> DependentTerm:
        return EQUATION.term(readings.values, values)

    def information(self, readings: Readings, points: Points) -> Floats:
        return EQUATION.information(points)

    def expected_value(
        self, parameter: Parameter, points: Points, excess: Floats, priors: Mapping[str, Normal]
    ) -> Floats:
        return EQUATION.expected_bias(points, excess)

    def doubts(self, inputs: Mapping[str, Floats], days: Integers | None) -> tuple[Notice, ...]:
        """Tell of the stretches whose bars were given, but could not be believed."""
        given = np.flatnonzero(Bars.of(inputs, with_open=self.reads_open).is_given)
        is_unused = np.isnan(self.read(inputs))[given]
        starts, stops = np.flatnonzero(np.diff(is_unused, prepend=False, append=False)).reshape(-1, 2).T
        if not (is_long := stops - starts >= TOLD_STRETCH).any():
            return ()
        start, stop, others = starts[is_long][-1], stops[is_long][-1], is_long.sum() - 1
        first, last = (
            f"return {k + 1}" if days is None else np.datetime64(int(days[k]), "D") for k in given[[start, stop - 1]]
        )
        message = (
            f"The highs and lows from {first} to {last}{f', and in {others} earlier stretches,' if others else ''} are "
            "flat, made up from other prices, or at odds with the closes. There the model saw the return alone."
        )
        if stop < given.size:
            return (Notice(LEFT_OUT, message),)
        return (Notice(UNTRUSTED, f"{message} Check that they are adjusted as the closes are."),)

    def simulate(self, values: Mapping[str, float], path: SimulatedPath, rng: np.random.Generator) -> dict[str, Floats]:
        """Bars without a trend, around closes that start from 100 and move by the returns in percent.

        The open lies where it leaves the most room for v. A v that no bar with this return can have is raised.
        """
        variances, y = np.exp(EQUATION.simulate(values, path.log_variance, path.z, rng)), path.returns
        opens, ranges = np.zeros(y.size), np.sqrt(4 * math.log(2) * variances)
        if self.reads_open:
            opens = -y * GAP_WEIGHT / (GAP_WEIGHT + 0.5 - OPEN_TO_CLOSE_WEIGHT)
            squares = 2 * (variances + OPEN_TO_CLOSE_WEIGHT * opens**2 - GAP_WEIGHT * (y + opens) ** 2)
            ranges = np.sqrt(np.maximum(squares, opens**2))
        highs = np.maximum(opens, 0) + rng.random(y.size) * (ranges - np.abs(opens))
        closes = FIRST_PRICE * np.exp(np.clip(np.cumsum(y) / PERCENT, -600, 600))
        distances = {OPEN: opens, HIGH: highs, LOW: highs - ranges}
        return {name: closes * np.exp(each / PERCENT) for name, each in distances.items()}


def variances_of(bars: Bars) -> Floats:
    """Garman and Klass's v if the bars have opens, and else Parkinson's."""
    if bars.open is None:
        return bars.ranges**2 / (4 * math.log(2))
    opens = np.clip(bars.open, np.minimum(bars.low, 0), np.maximum(bars.high, 0))
    return bars.ranges**2 / 2 - OPEN_TO_CLOSE_WEIGHT * opens**2 + GAP_WEIGHT * (bars.returns + opens) ** 2


def trend_of(variances: Floats, returns: Floats, known: int) -> Floats:
    """For each bar, the moving ratio of v to y^2 over the bars before it. It starts from the first of the `known` ones.

    Trading hours and a market's share of the world's news change over the years, and so does this ratio. Each bar is
    divided by the local level of v + y^2, so that calm and wild months count alike.
    """
    both = np.array([variances, returns**2]) / moving_average(variances + returns**2, LOCAL_DECAY)
    first = FIRST_WEIGHT * both[:, : max(min(known, FIRST_BARS), 1)].mean(axis=1, keepdims=True)
    decay = 1 - 1 / TREND_BARS
    sums, _ = signal.lfilter([1 - decay], [1, -decay], both, zi=decay * first)
    of_ranges, of_returns = np.hstack([first, sums[:, :-1]])
    return of_ranges / (of_returns + of_ranges / LARGEST_TREND)


def _agrees(variances: Floats, returns: Floats) -> Flags:
    """Whether the latest returns have the size that their ranges suggest. The trend follows a break only slowly."""
    ratios = np.minimum(np.abs(returns) / np.sqrt(variances), LARGEST_RATIO)
    means = trailing_sum(ratios, JUDGED_BARS) / JUDGED_BARS
    return (np.arange(ratios.size) < JUDGED_BARS) | ((means > LEAST_AGREEMENT) & (means < MOST_AGREEMENT))
