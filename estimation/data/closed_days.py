"""Tells a closed market and a frozen quote from a true zero return.

Rounding to a tick makes about one zero for every two moves of a single tick. So the small moves around a zero show
how likely a true one is, whether or not the prices show their tick. Zeros that rounding cannot explain are no returns.

A row is judged by the rows before it, so later data does not change an old verdict. There are two exceptions: a run of
zeros is judged whole, and the earliest rows, which have no past, are judged together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from volserve.estimation.data.calendar import weekdays_of
from volserve.estimation.numerics.arrays import Flags, Floats, Integers
from volserve.estimation.numerics.rolling import trailing_mean, trailing_rank, trailing_sum

FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
# In days, from one close to the next. Tokyo closed for eleven in 2019, and Taipei closes for up to thirteen.
LONGEST_CLOSURE, LONGEST_INTRADAY_CLOSURE = 13, 5
# A run of zeros is a halt if it is this long, and rounding makes it less often than this.
SHORTEST_HALT, HALT_CHANCE = 3, 2e-4
# The significance at which a stretch has more zeros than rounding makes.
EXCESS_CHANCE = 0.01
# No market has holidays on this share of its days, so there the instrument is not traded every day.
ILLIQUID_SHARE = 0.2
# A currency that moves by a few ticks, and by less than this as a log return, is pegged.
PEG_MOVE, PEG_TICKS = 1e-3, 10
_WEEK, _YEAR, _TWO_YEARS = 7, 260, 520


@dataclass(frozen=True)
class Closures:
    """The rows whose zero is no true return, because the market was closed or the quote was stale."""

    # The market was closed, so the row is left out. Whatever it moved belongs to the next return.
    is_closed: Flags
    # Time passed but the quote stood still, so the return is missing.
    is_frozen: Flags


def find_closures(
    moves: Floats, fractions: Floats | None, days: Integers | None, judged_together: int = _TWO_YEARS
) -> Closures:
    """Find the rows on which the market was closed, and those on which the quote was stale.

    `moves` are the changes in the quoted unit, and are exactly 0 where there is none. `fractions` are the same changes
    as log returns, if the series is a price. `days` are their dates.
    """
    is_closed, is_frozen = np.zeros((2, moves.size), bool)
    has_weekends = days is not None and (weekdays_of(days) >= SATURDAY).any()
    if np.count_nonzero(moves) < 5 or (moves.all() and not has_weekends):
        return Closures(is_closed, is_frozen)
    is_daily = days is not None and np.median(np.diff(days)) == 1
    if is_daily or days is None:
        is_closed = _closed_weekdays(np.abs(moves), days, judged_together)
    rows = np.flatnonzero(~is_closed)
    if not moves[rows].all() and np.count_nonzero(moves[rows]) >= 5:
        runs = _Runs(moves[rows], None if days is None else days[rows], judged_together)
        is_closed[rows], is_frozen[rows] = runs.classify(None if fractions is None else fractions[rows], is_daily)
    return Closures(is_closed, is_frozen)


def zero_runs(is_zero: Flags) -> tuple[Integers, Integers]:
    """Each run's first row, and the row after its last."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], is_zero, [0]])))
    return edges[::2], edges[1::2]


def _closed_weekdays(sizes: Floats, days: Integers | None, together: int) -> Flags:
    """Days of the week on which the series all but never moves, and a currency's short Sunday session.

    Without dates, a week is any seven rows in turn.
    """
    weekdays = np.arange(sizes.size) % _WEEK if days is None else weekdays_of(days)
    is_closed, own = np.zeros(sizes.size, bool), weekdays == np.arange(_WEEK)[:, None]
    at = np.flatnonzero((sizes == 0) | ((weekdays >= SATURDAY) & (days is not None)))
    rows, moved = (trailing_sum(each, 52 * _WEEK, together, at) for each in (own, own & (sizes > 0)))
    all_sizes, sizes, weekdays = sizes, sizes[at], weekdays[at]
    share, today = moved / np.maximum(rows, 1), (weekdays, np.arange(at.size))
    others = (moved.sum(axis=0) - moved[today]) / np.maximum(rows.sum(axis=0) - rows[today], 1)
    is_significant = special.bdtr(moved[today], rows[today].astype(np.int64), others) < 1e-5
    is_closed[at] = (sizes == 0) & (share[today] <= 0.1 * share.max(axis=0)) & is_significant
    if days is None or not (weekdays >= SATURDAY).any():
        return is_closed
    total = trailing_sum(own * all_sizes, 52 * _WEEK, together, at)
    mean_size = total / np.maximum(rows, 1)
    usual = total[:SATURDAY].sum(axis=0) / np.maximum(rows[:SATURDAY].sum(axis=0), 1)
    is_quiet = (weekdays >= SATURDAY) & (mean_size[today] <= 0.1 * usual)
    opens_on_sunday_evening = (moved[SATURDAY] <= 0.1 * moved[FRIDAY]) & (mean_size[SUNDAY] < 0.6 * mean_size[FRIDAY])
    # A large move is news, which must not wait for Monday.
    is_closed[at] |= (is_quiet | ((weekdays == SUNDAY) & opens_on_sunday_evening)) & (sizes <= 3 * usual)
    return is_closed


class _Runs:
    """The runs of zeros among the rows that remain."""

    def __init__(self, moves: Floats, days: Integers | None, together: int) -> None:
        self._days, self._together, self._is_zero = days, together, moves == 0
        self._starts, self._stops = zero_runs(self._is_zero)
        self._sizes = np.abs(moves[~self._is_zero])
        # For each run, the last move before it.
        self._last_move = np.maximum(np.cumsum(~self._is_zero)[self._starts] - 1, 0)
        self._first_moves = max(int(np.count_nonzero(moves[:together])), 5)

    def classify(self, fractions: Floats | None, is_daily: bool) -> tuple[Flags, Flags]:
        """For each row: whether it is closed, and whether it is frozen."""
        lengths, closed, frozen = self._stops - self._starts, *np.zeros((2, self._is_zero.size), bool)
        is_halt, in_excess = self._are_halts(lengths), self._in_excess()
        if not (is_halt.any() or in_excess.any()):
            return closed, frozen
        is_intraday = self._days is not None and not np.median(np.diff(self._days))
        if fractions is not None and not is_intraday:
            floats = ~self._is_pegged(fractions)
            is_halt, in_excess = is_halt & floats, in_excess & floats
        is_illiquid = in_excess & (self._share_of_other_zeros() >= ILLIQUID_SHARE)
        # Values before the first move were filled backwards.
        is_closed = is_halt & (self._starts == 0)
        if is_daily:
            is_closed |= in_excess & ~is_illiquid & self._has_no_holidays() & (self._days_spanned() <= LONGEST_CLOSURE)
        elif is_intraday:
            is_closed |= is_halt & (self._days_spanned() > 0) & (self._days_spanned() <= LONGEST_INTRADAY_CLOSURE)
        closed[self._is_zero] = np.repeat(is_closed, lengths)
        frozen[self._is_zero] = np.repeat((is_halt | is_illiquid) & ~is_closed, lengths)
        return closed, frozen

    def _are_halts(self, lengths: Integers) -> Flags:
        is_long, goes_on = lengths >= SHORTEST_HALT, self._is_zero[-2:].all()
        if not (is_long.any() or goes_on):
            return is_long
        lately, usually = (self._chance_of_zero(window) ** lengths for window in (30, _YEAR))
        is_halt = is_long & (np.maximum(lately, usually) < HALT_CHANCE)
        # A run that still goes on sets today's figure, which must not fall while the evidence gathers.
        is_halt[-1] |= goes_on and usually[-1] < 5 * HALT_CHANCE and lately[-1] < 100 * HALT_CHANCE
        return is_halt

    def _tick(self, window: int) -> Floats:
        """An upper bound on the tick at each move: the second smallest recent move, as one may be noise."""
        ticks = trailing_rank(self._sizes, 1, window)
        first = min(window, self._first_moves, ticks.size)
        ticks[:first] = ticks[first - 1]
        return ticks

    def _is_one_tick(self, window: int) -> Flags:
        return self._sizes < 1.5 * self._tick(window)

    def _chance_of_zero(self, window: int) -> Floats:
        """Before each run, from the share s of one-tick moves: s / (2 - s), which is s / 2 for a fine tick."""
        share = trailing_mean(self._is_one_tick(window), window, self._first_moves, self._last_move)
        return share / (2 - share)

    def _in_excess(self) -> Flags:
        """A binomial test: under rounding alone, a third of the zeros and one-tick moves together are zeros."""
        begins, is_one_tick = np.zeros((2, self._is_zero.size))
        begins[self._starts], is_one_tick[~self._is_zero] = 1, self._is_one_tick(_YEAR)
        zeros, ones = (trailing_sum(x, _TWO_YEARS, self._together, self._starts) for x in (begins, is_one_tick))
        # The move that defines the tick is one tick long by construction.
        trials = (zeros + np.maximum(ones - 1, 0)).astype(np.int64)
        return (2 * zeros > trials) & (special.bdtrc(zeros - 1, trials, 1 / 3) < EXCESS_CHANCE)

    def _is_pegged(self, fractions: Floats) -> Flags:
        def typical(sizes: Floats) -> Floats:
            return trailing_rank(np.append(sizes[:30][::-1], sizes), 15, 31)[-sizes.size :][self._last_move]

        is_coarse = typical(self._sizes) <= PEG_TICKS * self._tick(_YEAR)[self._last_move]
        return is_coarse & (typical(np.abs(fractions[~self._is_zero])) < PEG_MOVE)

    def _share_of_other_zeros(self) -> Floats:
        """In the half year before each run. A long halt counts as a short one."""
        counted = self._is_zero & (trailing_sum(self._is_zero, 6) < 6)
        return trailing_mean(counted, _YEAR // 2, self._together, self._starts)

    def _has_no_holidays(self) -> Flags:
        """Whether the year before each run has a row for every working day. An exchange's own rows never do."""
        assert self._days is not None
        week = np.bincount(weekdays_of(self._days[: self._together]), minlength=_WEEK)
        dates = self._days.astype("datetime64[D]")
        absent = np.busday_count(dates[:-1] + 1, dates[1:], weekmask=(week > week.max() / 4).tolist())
        return trailing_sum(np.append(0, absent), _YEAR, self._together, self._starts) <= 3

    def _days_spanned(self) -> Integers:
        """From the row before each run to the row after it, or to the last one."""
        assert self._days is not None
        return self._days[np.minimum(self._stops, self._days.size - 1)] - self._days[np.maximum(self._starts - 1, 0)]
