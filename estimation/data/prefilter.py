"""The Skew-GED paper's prefilter: a regression on day and month dummies, and then an autoregression."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volserve.estimation.numerics.arrays import Floats, Integers

MOST_CHOSEN_LAGS = 10
# A dummy for fewer returns would all but erase them.
FEWEST_IN_CLASS = 5
WEEKDAYS, MONTHS = 7, 12


@dataclass(frozen=True)
class Prefilter:
    """r_t = intercept + weekday effect + month effect + u_t, and u_t = sum ar_i u_{t-i} + y_t."""

    intercept: float
    # From Monday, and from January. Each set averages 0 over the sample.
    weekdays: list[float]
    months: list[float]
    ar: list[float]

    def residuals(self, returns: Floats, days: Integers) -> Floats:
        """y, for all but the first few returns, which have no lags. `days` are ordinals."""
        rest = returns - self.intercept - _dummies(days) @ np.array(self.weekdays + self.months)
        return sliding_window_view(rest, len(self.ar) + 1) @ np.append(-np.array(self.ar[::-1]), 1)


def fit_prefilter(returns: Floats, days: Integers, lags: int | None) -> Prefilter:
    """Estimate the prefilter by least squares. Without `lags`, Schwarz's criterion chooses their number."""
    dummies = _dummies(days)
    # Slower data has a weekday only by the accident of holidays and month ends.
    used = (dummies.sum(axis=0) >= FEWEST_IN_CLASS) & (
        (np.arange(WEEKDAYS + MONTHS) >= WEEKDAYS) | (np.median(np.diff(days)) < 4)
    )
    shares, effects = dummies.mean(axis=0), np.zeros(WEEKDAYS + MONTHS)
    effects[used] = np.linalg.lstsq((dummies - shares)[:, used], returns - returns.mean(), rcond=1e-9)[0]
    weekdays, months = (
        each - each @ weights
        for each, weights in zip(*(np.split(v, [WEEKDAYS]) for v in (effects, shares)), strict=True)
    )
    rest = returns - returns.mean() - dummies @ np.append(weekdays, months)
    lags = _choose_lags(rest) if lags is None else lags
    windows = sliding_window_view(rest, lags + 1)[:, ::-1]
    ar = np.linalg.lstsq(windows[:, 1:], windows[:, 0])[0]
    return Prefilter(float(returns.mean()), weekdays.tolist(), months.tolist(), ar.tolist())


def _dummies(days: Integers) -> Floats:
    months = (np.datetime64("0001-01-01") + (days - 1)).astype("datetime64[M]").astype(np.int64) % MONTHS
    return np.hstack([np.eye(WEEKDAYS)[(days - 1) % WEEKDAYS], np.eye(MONTHS)[months]])


def _choose_lags(rest: Floats) -> int:
    windows = sliding_window_view(rest, min(MOST_CHOSEN_LAGS, rest.size // 10) + 1)[:, ::-1]
    # With the regressand last, the triangle's last column holds what each further lag explains.
    parts = np.asarray(np.linalg.qr(np.roll(windows, -1, axis=1), mode="r"))[:, -1] ** 2
    unexplained, size = np.cumsum(parts[::-1])[::-1] + 1e-300, len(windows)
    return int(np.argmin(size * np.log(unexplained) + np.log(size) * np.arange(parts.size)))
