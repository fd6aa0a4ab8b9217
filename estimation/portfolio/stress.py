"""Moves for a stress test: those of past dates, and those that the model expects beside given ones."""

import numpy as np

from volserve.estimation.data.calendar import open_weekdays, usual_days
from volserve.estimation.data.sample import Sample
from volserve.estimation.numerics.arrays import Floats, Integers


def past_move(sample: Sample, first_day: int, last_day: int) -> float:
    """The return from the last close up to `first_day` to the last up to `last_day`; or NaN if the series lacks them.

    It does if it begins later, or ends before the last trading day up to `last_day`, or if a halt hides either close.
    """
    days, closures = sample.columns.days, sample.columns.closures
    assert days is not None
    assert closures is not None
    first, stop = np.searchsorted(days, [first_day, last_day], side="right").tolist()
    if first_day < days[0] - 1 - closures[0] or last_day >= _next_row(days):
        return np.nan
    # A return that spans several periods began at a close from before them.
    if (sample.periods[[each for each in (first, stop) if each < days.size]] > 1).any():
        return np.nan
    if stop > first and sample.is_missing[stop - 1]:
        return np.nan
    return float(sample.returns[first:stop].sum())


def _next_row(days: Integers) -> int:
    """When a series with these dates should have its next."""
    step = int(np.median(np.diff(days)))
    return int(days[-1] + step if step > 1 else usual_days(int(days[-1]), open_weekdays(days), np.array([1]))[0])


def completed_moves(moves: Floats, covariance: Floats) -> Floats:
    """Each NaN replaced by its regression on the given moves: x_rest = Cov(rest, given) Cov(given)^+ x_given."""
    given, sds = ~np.isnan(moves), np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sds, sds)
    # The cut keeps two series that are nearly the same from turning a small gap between their moves into a large one.
    weights = np.linalg.pinv(correlation[np.ix_(given, given)], 1e-3, hermitian=True) @ (moves / sds)[given]
    return np.where(given, moves, sds * (correlation[:, given] @ weights))
