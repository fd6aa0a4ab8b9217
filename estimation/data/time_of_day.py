"""The pattern of volatility within the day, after Andersen and Bollerslev (1997) and Boudt, Croux and Laurent (2011).

Each return is divided by the level of the days around it. A slot's factor is then the mean square of its returns, with
outliers cut and the noise shrunk away. The return over a night, and that over a weekend, are slots of their own.

A time is in seconds from 1970-01-01, on the clock in which the data were written.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from scipy import ndimage

from volserve.estimation.numerics.arrays import Flags, Floats, Integers
from volserve.estimation.results import Notice

HOUR, DAY, WEEK = 3600, 86_400, 604_800
# A pause of so many usual steps is a gap. It is a night if it is this long, and a weekend or a holiday if that long.
GAP_STEPS, SHORTEST_NIGHT, SHORTEST_WEEKEND = 1.5, 4 * HOUR, 36 * HOUR
NARROWEST_SLOT, FEWEST_DAYS, LEVEL_DAYS = 60, 5, 3
# A square counts for at most so many times its expected value.
LARGEST_SQUARE = 25.0
# The variance of the log of a mean of n squares is about this over n. A factor departs from its neighbours by this.
NOISE_OF_ONE, USUAL_DEPARTURE = 4.0, 0.1
NEIGHBOURS = np.array([1.0, 2.0, 0.0, 2.0, 1.0])
ZONES = ("America/New_York", "Europe/London", "Australia/Sydney")
# A market keeps its own summer time, whatever the stamps do. Each row adds and removes those of the zones above.
CLOCKS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -1, 0], [-1, 1, 0]])
# What another clock must gain in log-likelihood over that of the stamps.
CLOCK_MARGIN = 3.0
# A model without the pattern is warned of one whose volatilities differ by this factor.
TOLD_RATIO = 1.5
# The timetable is that of the last so many weeks, and must foresee this share of their bars.
TIMETABLE_WEEKS, LEAST_FORESEEN = 5, 0.7


@dataclass(frozen=True)
class IntradayPattern:
    """What each time of day adds to the log-variance. Over the returns that it was fitted to, that has the mean 0."""

    # A row of CLOCKS, on which the pattern stands still.
    clock: Integers
    # In seconds: the step from one bar to the next, and each slot's own, which is longer after a lunch break.
    usual_step: int
    slot_steps: Floats
    # For each slot, and then for a night and for a weekend. Those two are NaN for a market that has neither.
    log_factors: Floats
    # The seconds of the week at which bars have lately come, on that clock. It is empty if they keep no timetable.
    timetable: Integers

    def at(self, times: Integers, steps: Integers) -> Floats:
        """For bars at these times, which came so many seconds after the bars before them."""
        has_gaps = bool(np.isfinite(self.log_factors[-1]))
        groups = _groups(on_clock(times, self.clock), steps, self.usual_step, has_gaps=has_gaps)
        return self.log_factors[groups] + np.log(_lengths(groups, steps, self.slot_steps))

    def next_times(self, last: int, count: int) -> Integers:
        """The times of the bars that the timetable has after this one."""
        now = int(on_clock(np.array([last]), self.clock)[0])
        places = np.searchsorted(self.timetable, now % WEEK, side="right") + np.arange(count)
        weeks, within = np.divmod(places, self.timetable.size)
        return on_clock(now - now % WEEK + WEEK * weeks + self.timetable[within], -self.clock)

    def as_arrays(self) -> dict[str, np.ndarray]:
        """To be stored, so without NaN."""
        arrays = {name: np.atleast_1d(value) for name, value in vars(self).items()}
        return arrays | {"log_factors": self.log_factors[np.isfinite(self.log_factors)]}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "IntradayPattern":
        """The inverse of `as_arrays`."""
        factors = np.append(arrays["log_factors"], [np.nan, np.nan])[: arrays["slot_steps"].size + 2]
        return cls(arrays["clock"], int(arrays["usual_step"][0]), arrays["slot_steps"], factors, arrays["timetable"])


def times_of(labels: np.ndarray) -> Integers | None:
    """The times of these ISO 8601 labels as they are written, whatever their offsets. None if they are dates."""
    if not labels.size or len(labels[0]) <= len("YYYY-MM-DD"):
        return None
    return labels.astype("U19").astype("datetime64[s]").astype(np.int64)


def usual_step_of(steps: Integers) -> int:
    """The lower quartile, since a market with few bars a day has nearly as many nights."""
    return max(int(np.quantile(steps, 0.25, method="lower")), 1)


def follows_a_gap(steps: Integers) -> Flags:
    """Flags on the bars before which the market was closed, or some bars are lacking."""
    return steps > GAP_STEPS * usual_step_of(steps)


def count_days(times: Integers) -> int:
    """The number of dates that have a bar."""
    return np.unique(times // DAY).size


def fit_pattern(times: Integers, steps: Integers, returns: Floats, *, clocks: Integers = CLOCKS) -> IntradayPattern:
    """On the clock that explains the returns best. The first of `clocks` is preferred."""
    usual = usual_step_of(steps)
    fits = [_fit_on(on_clock(times, clock), steps, returns**2, usual) for clock in clocks]
    best = int(np.argmax([score - CLOCK_MARGIN * bool(k) for k, (_, _, score) in enumerate(fits)]))
    slot_steps, log_factors, _ = fits[best]
    return IntradayPattern(clocks[best], usual, slot_steps, log_factors, _timetable(on_clock(times, clocks[best])))


def pattern_warnings(times: Integers, steps: Integers, returns: Floats) -> tuple[Notice, ...]:
    """For a model that treats all bars alike, if they are not."""
    if count_days(times) < FEWEST_DAYS:
        return ()
    offsets = fit_pattern(times, steps, returns, clocks=CLOCKS[:1]).at(times, steps)
    if (ratio := math.exp(np.ptp(np.quantile(offsets, [0.005, 0.995])) / 2)) < TOLD_RATIO:
        return ()
    message = (
        f"At some times of day these returns are {ratio:.1f} times as volatile as at others. This model treats all "
        "bars alike, so its VaR is too low for some, such as the opening bar, and too high for the rest. Use the model "
        "`auto`, or add `time_of_day` to its `calendar`."
    )
    return (Notice("intraday_pattern", message),)


def on_clock(times: Integers, clock: Integers) -> Integers:
    """The times, moved by the summer times that this clock adds and removes."""
    if not clock.any():
        return times
    days, rows = np.unique(times // DAY, return_inverse=True)
    return times + (np.array([_summer_times(day) for day in days.tolist()]) @ clock)[rows]


@lru_cache(maxsize=2**14)
def _summer_times(day: int) -> tuple[int, ...]:
    """In seconds, for each zone. Clocks change early on a Sunday, so noon serves for the whole day."""
    noon = datetime.fromtimestamp(min(max(day, 0), 10**6) * DAY + DAY // 2, UTC)
    return tuple(HOUR * bool(noon.astimezone(ZoneInfo(zone)).dst()) for zone in ZONES)


def _slot_count(usual: int) -> int:
    return math.ceil(DAY / max(usual, NARROWEST_SLOT))


def _groups(times: Integers, steps: Integers, usual: int, *, has_gaps: bool) -> Integers:
    """Each bar's slot; or the two numbers after the last slot, for a night and for a weekend."""
    is_gap = (steps > GAP_STEPS * usual) & (steps >= SHORTEST_NIGHT) & has_gaps
    return np.where(is_gap, _slot_count(usual) + (steps >= SHORTEST_WEEKEND), times % DAY // max(usual, NARROWEST_SLOT))


def _lengths(groups: Integers, steps: Integers, slot_steps: Floats) -> Floats:
    """1, unless bars are lacking before this one; then the number of its slot's usual steps that it spans."""
    ratios = steps / np.append(slot_steps, [np.inf, np.inf])[groups]
    return np.where(ratios > GAP_STEPS, ratios, 1.0)


def _fit_on(times: Integers, steps: Integers, squares: Floats, usual: int) -> tuple[Floats, Floats, float]:
    """Each slot's usual step, the log factors, and the log-likelihood less a penalty for each slot in use."""
    slots = _slot_count(usual)
    # A few outages of a market that never closes are no nights.
    has_gaps = (_groups(times, steps, usual, has_gaps=True) >= slots).sum() >= count_days(times) / 14
    groups = _groups(times, steps, usual, has_gaps=bool(has_gaps))
    counts, slot_steps = np.bincount(groups, minlength=slots + 2), np.full(slots, float(usual))
    if (busy := np.flatnonzero(counts[:slots] >= FEWEST_DAYS)).size:
        slot_steps[busy] = np.maximum(ndimage.median(steps, groups, busy), usual)
    lengths, log_factors = _lengths(groups, steps, slot_steps), np.zeros(slots + 2)
    window = max(round(LEVEL_DAYS * times.size / count_days(times)), 30)
    for largest in (np.inf, LARGEST_SQUARE, LARGEST_SQUARE):
        factors = np.exp(log_factors[groups])
        plain = squares / lengths / factors
        levels = np.maximum(ndimage.uniform_filter1d(np.sqrt(plain), window), 1e-3 * math.sqrt(plain.mean())) ** 2
        plain /= levels * np.mean(plain / levels)
        sums = np.bincount(groups, np.minimum(plain, largest) * factors, slots + 2)
        log_factors = _shrunk(sums.astype(float), counts)
    variances = np.exp(log_factors[groups]) * lengths * levels
    for _ in range(2):
        variances *= np.mean(np.minimum(squares / variances, LARGEST_SQUARE))
    ratios = squares / variances
    # A t likelihood with 5 degrees of freedom, so that no single jump chooses the clock.
    score = -float(np.sum(np.log(variances) / 2 + 3 * np.log1p(ratios / 3)))
    score -= np.count_nonzero(counts) * math.log(times.size)
    log_factors -= np.mean(log_factors[groups] + np.log(lengths))
    log_factors[slots:] = log_factors[slots:] if has_gaps else np.nan
    return slot_steps, log_factors, score


def _shrunk(sums: Floats, counts: Integers) -> Floats:
    """Each group's log mean square, drawn toward its neighbours' as far as the difference could be noise.

    A night's neighbour is the weekend. A group without bars takes its neighbours' value, or else that of all.
    """
    overall = sums.sum() / counts.sum()
    near_sums, near_counts = (
        np.append(ndimage.convolve1d(each[:-2].astype(float), NEIGHBOURS, mode="wrap"), each[:-3:-1])
        for each in (sums, counts)
    )
    logs = np.log(np.maximum(sums / np.maximum(counts, 1), 1e-2 * overall))
    near = np.log(np.maximum(near_sums / np.maximum(near_counts, 1), 1e-2 * overall))
    near = np.where(near_counts > 0, near, np.where(counts > 0, logs, math.log(overall)))
    noise = NOISE_OF_ONE / np.maximum(counts, 1e-9)
    # A wide departure, such as the opening's or that of a news release, shows that this slot is its own.
    departure = USUAL_DEPARTURE**2 + np.maximum((logs - near) ** 2 - 2 * noise, 0)
    return near + (logs - near) * departure / (departure + noise)


def _timetable(times: Integers) -> Integers:
    """The seconds of the week that had a bar in at least half of the latest weeks in which they could have."""
    lately = times[times > times[-1] - TIMETABLE_WEEKS * WEEK]
    seconds, counts = np.unique(lately % WEEK, return_counts=True)
    chances = (lately[-1] - seconds) // WEEK - (lately[0] - 1 - seconds) // WEEK
    is_usual = 2 * counts >= chances
    is_kept = counts[is_usual].sum() >= LEAST_FORESEEN * lately.size and times[-1] - times[0] >= WEEK - DAY
    return seconds[is_usual] if is_kept else seconds[:0]
