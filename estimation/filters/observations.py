"""Returns in the form that the filters read: demeaned, in units of their standard deviation, on a log scale."""

import math
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.data.returns import ROUNDING_NOISE, log_jacobian, per_period
from volserve.estimation.data.sample import HALF_A_TICK, Sample
from volserve.estimation.data.ticks import QUANTILE_WINDOW, low_quantile_tick
from volserve.estimation.model.design import Design
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Flags, Floats, Integers

NEGATIVE, POSITIVE, FIRST_INTERVAL = 0, 1, 2
# The ticks of a series are rounded to a few geometrically spaced values, since each costs a table.
TICK_RUNG, MAX_TICK_RUNGS = 2**0.25, 8
SMALLEST_SIZE = 1e-9


@dataclass(frozen=True)
class Observations:
    """p(y_t | h) is exp(constant_t) times a function, chosen by `kinds[t]`, of `levels[t] - h` alone."""

    # NEGATIVE or POSITIVE; for a zero or a missing return, FIRST_INTERVAL plus its row in `intervals`.
    kinds: Integers
    # log y^2; for a zero return, that of its interval's farther end.
    levels: Floats
    # Each row holds the two ends of an interval, over the size of the farther one. A missing return's are infinite.
    intervals: Floats
    # E log y^2, which differs from the level only for a zero return. For a missing one it is the others' mean.
    log_squares: Floats
    # The log of what divides a table's entry to make it a density: |y|, or a zero return's interval.
    log_widths: Floats
    # The sum of the constants, for the density of the returns in their own unit.
    log_constant: float
    mean: float
    # Add this to h or mu to return to the unit of the returns.
    log_variance: float
    # What a richer model reads besides. With a modelled mean, the fields above only guide its searches.
    design: Design | None = None

    @property
    def size(self) -> int:
        """The number of returns, the missing ones included."""
        return self.kinds.size

    @property
    def rows(self) -> slice:
        """Their rows in the design."""
        first = self.design.first if self.design else 0
        return slice(first, first + self.size)

    @property
    def is_missing(self) -> Flags:
        """Flags on the missing returns."""
        return np.append(np.zeros(FIRST_INTERVAL, bool), np.isinf(self.intervals[:, 1]))[self.kinds]

    def consecutive(self) -> "Observations":
        """A sample's observations without the missing ones, as if each followed the last by one period."""
        seen = ~self.is_missing
        return replace(
            self,
            kinds=self.kinds[seen],
            levels=self.levels[seen],
            intervals=self.intervals[np.isfinite(self.intervals[:, 1])],
            log_squares=self.log_squares[seen],
            log_widths=self.log_widths[seen],
            design=self.design and self.design.of_rows(seen),
        )

    def part(self, first: int, stop: int) -> "Observations":
        """The observations from `first` up to `stop`. Their likelihood leaves out its constant."""
        days, design = slice(first, stop), self.design and replace(self.design, first=self.design.first + first)
        # Each interval costs a table for every draw, so only those of these days stay.
        kinds = self.kinds[days].copy()
        used, places = np.unique(kinds[kinds >= FIRST_INTERVAL], return_inverse=True)
        kinds[kinds >= FIRST_INTERVAL], intervals = FIRST_INTERVAL + places, self.intervals[used - FIRST_INTERVAL]
        cut = {"kinds": kinds} | {name: getattr(self, name)[days] for name in ("levels", "log_squares", "log_widths")}
        return replace(self, **cut, intervals=intervals, log_constant=0.0, design=design)  # type: ignore[arg-type]


def observe(sample: Sample, model: Model) -> Observations:
    """Encode a sample for the filters, as each return's sign and log((y - mean)^2 / variance).

    A zero return becomes the interval of half a tick on either side of 0.
    """
    zero, seen = sample.ticks > 0, sample.seen_returns
    ticks, rungs = np.unique(_round_to_ladder(sample.ticks[zero]), return_inverse=True)
    data = _encode(sample.per_period, sample.periods, zero, ticks, rungs, model.mean_of(seen), float(seen.var()))
    return data if model.is_basic else replace(data, design=Design.of(sample, model))


def observe_further(
    known: Observations, sample: Sample, later: Floats, columns: Columns = NO_COLUMNS, spans: Floats | None = None
) -> Observations:
    """The observations of a sample and then later returns, which are read with the sample's mean, scale and tick.

    `columns` and `spans` are those of the later returns.
    """
    seen, spans = sample.seen_returns, np.ones(later.size) if spans is None else spans
    later, (tick, is_in_force) = per_period(later, spans), _latest_tick(sample)
    zero = np.abs(later) <= ROUNDING_NOISE * seen.std()
    # A price's tick changes with its level, so only a return given as such is held against an earlier one.
    if is_in_force and sample.prices is None:
        zero |= np.abs(later) < HALF_A_TICK * tick
    zero &= spans > 0
    added = _encode(later, spans, zero, np.array([tick]), np.zeros(zero.sum(), np.int64), known.mean, float(seen.var()))
    return replace(
        known,
        kinds=np.append(known.kinds, added.kinds + len(known.intervals) * (added.kinds >= FIRST_INTERVAL)),
        levels=np.append(known.levels, added.levels),
        intervals=np.vstack([known.intervals, added.intervals]),
        log_squares=np.append(known.log_squares, added.log_squares),
        log_widths=np.append(known.log_widths, added.log_widths),
        log_constant=known.log_constant + added.log_constant,
        design=known.design and known.design.further(sample, later, tick * zero, spans, columns),
    )


def _latest_tick(sample: Sample) -> tuple[float, bool]:
    """The tick at the sample's end, and whether returns are being read as zeros by it."""
    zeros = np.flatnonzero(sample.ticks)
    if not zeros.size:
        return sample.tick or low_quantile_tick(sample.seen_returns), False
    tick, since = float(sample.ticks[zeros[-1]]), sample.per_period[zeros[-1] + 1 :]
    if np.count_nonzero(since) < QUANTILE_WINDOW:
        return tick, True
    # The last zero may date from years of coarser quotes.
    return min(tick, low_quantile_tick(since[since != 0][-QUANTILE_WINDOW:])), False


def _encode(
    returns: Floats, spans: Floats, zero: Flags, ticks: Floats, rungs: Integers, mean: float, variance: float
) -> Observations:
    """`returns` are at the size of one period's, and `rungs` holds each zero's place in `ticks`."""
    sd, seen = math.sqrt(variance), spans > 0
    y = (returns - mean) / sd
    kinds = np.where(y > 0, POSITIVE, NEGATIVE)
    levels = _unit_free(2 * np.log(np.maximum(np.abs(y), SMALLEST_SIZE)))
    log_squares, log_widths = levels.copy(), levels / 2

    ends = -mean / sd + np.outer(np.maximum(ticks / sd, 1e-7 * abs(mean / sd) + SMALLEST_SIZE), [-0.5, 0.5])
    reach = np.abs(ends).max(axis=1)
    # Twelve digits make the ends the same in any unit, and still tell them apart.
    intervals = np.round(ends / reach[:, None], 12)
    kinds[zero] = FIRST_INTERVAL + rungs
    levels[zero] = _unit_free(2 * np.log(reach))[rungs]
    log_squares[zero] = levels[zero] + mean_log_square(intervals)[rungs]
    log_widths[zero] = levels[zero] / 2 + np.log(intervals[:, 1] - intervals[:, 0])[rungs]

    log_constant = -float(log_widths[seen].sum()) - int(seen.sum()) * math.log(sd) + log_jacobian(spans)
    if not seen.all():
        kinds[~seen], levels[~seen] = FIRST_INTERVAL + len(intervals), 0.0
        log_squares[~seen] = log_squares[seen].mean() if seen.any() else 0.0
        intervals = np.vstack([intervals, [-np.inf, np.inf]])
    return Observations(kinds, levels, intervals, log_squares, log_widths, log_constant, mean, math.log(variance))


def _unit_free(levels: Floats) -> Floats:
    """Drop the last bits, in which percent and decimal input differ, so that both give the very same draws."""
    return np.round(levels * 2**22) / 2**22


def _round_to_ladder(ticks: Floats) -> Floats:
    if not ticks.size:
        return ticks
    typical = np.median(ticks)
    rung = max(math.log(TICK_RUNG), math.log(ticks.max() / ticks.min()) / MAX_TICK_RUNGS)
    return typical * np.exp(rung * np.round(np.log(ticks / typical) / rung))


def mean_log_square(intervals: Floats) -> Floats:
    """The mean of log x^2 over each interval, from its antiderivative x log x^2 - 2x."""
    antiderivative = intervals * (2 * np.log(np.maximum(np.abs(intervals), 1e-300)) - 2)
    return (antiderivative[:, 1] - antiderivative[:, 0]) / (intervals[:, 1] - intervals[:, 0])
