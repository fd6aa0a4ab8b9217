"""The models of a forecast comparison (Asai, 2.2). Each is fitted once, on the rows before the holdout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volserve.estimation.analyses import hjm, short_rate
from volserve.estimation.analyses.arima import Arima
from volserve.estimation.analyses.autoregression import (
    check_autoregression,
    choose_lags,
    fit_autoregression,
    standardised,
)
from volserve.estimation.analyses.base import Options, Panel
from volserve.estimation.analyses.checking import check_positive
from volserve.estimation.analyses.curves import Curve
from volserve.estimation.analyses.unit_root import highest_order
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.arrays import Floats, Integers

# Each decomposition sees so many seasons, and at least so many rows, which is about what Asai's did.
SEASONS_SEEN, ROWS_SEEN = 8, 60


@dataclass(frozen=True)
class Contest:
    curve: Curve
    outside: Panel
    options: Options
    # The rows that the models are fitted on, and the length of a season.
    known: int
    season: int
    go_on: Callable[[], None]

    @property
    def rates(self) -> Panel:
        return self.curve.forwards

    @property
    def steps(self) -> int:
        return max(self.options.horizons)

    @property
    def origins(self) -> Integers:
        return np.arange(self.rates.size)

    def system(self, *, with_outside: bool) -> Panel:
        others = self.outside.of(self.outside.names * with_outside)
        return Panel(self.rates.names + others.names, np.hstack([self.rates.values, others.values]))


@dataclass(frozen=True)
class Forecasts:
    # Shaped (origins, steps, columns), with every row as an origin. NaN where there is none.
    values: Floats
    # What was fitted for each column.
    labels: list[str]


@dataclass(frozen=True)
class Forecaster:
    forecast: Callable[[Contest], Forecasts]
    # Raises InputError if the model cannot take the data.
    check: Callable[[Contest], None] = lambda _: None


def _stepped(contest: Contest, change: Callable[[Floats], Floats], labels: list[str]) -> Forecasts:
    path = [contest.rates.values]
    for _ in range(contest.steps):
        path.append(path[-1] + change(path[-1]))
    return Forecasts(np.stack(path[1:], axis=1), labels)


def _random_walk(contest: Contest) -> Forecasts:
    return _stepped(contest, np.zeros_like, ["no change"] * len(contest.rates.names))


def _short_rate(contest: Contest) -> Forecasts:
    points = np.array([short_rate.fit(rates[: contest.known], 1.0, {}) for rates in contest.rates.values.T])
    labels = [f"gamma {gamma:.2f}" for gamma in points[:, -1]]
    return _stepped(contest, lambda rates: points[:, 0] + points[:, 1] * rates, labels)


def _hjm(contest: Contest) -> Forecasts:
    curve, count = contest.curve, len(contest.rates.names)
    point, step = hjm.fit(curve.first(contest.known)), 1 / contest.rates.periods_per_year
    return _stepped(contest, lambda z: hjm.drift(curve, point, z) * step, [f"rho {np.tanh(point[count]):.2f}"] * count)


def _check_hjm(contest: Contest) -> None:
    check_positive(contest.rates, "The HJM model")
    hjm.check_curve(contest.curve.first(contest.known))


def _arima(contest: Contest) -> Forecasts:
    columns, labels = [], []
    for name, values in zip(contest.rates.names, contest.rates.values.T, strict=True):
        order = highest_order(contest.rates.of([name]).first(contest.known))
        model = Arima.fit(values[: contest.known], order, contest.go_on)
        columns.append(model.forecasts(values, contest.origins, contest.steps))
        columns[-1][:order] = np.nan
        labels.append(model.label)
    return Forecasts(np.stack(columns, axis=2), labels)


def _autoregression(*, with_outside: bool) -> Forecaster:
    """In levels, with one lag more than is chosen, as Toda and Yamamoto have it for series with a unit root."""

    def check(contest: Contest) -> None:
        system = contest.system(with_outside=with_outside)
        if len(system.names) < 2 or (with_outside and not contest.outside.names):
            raise InputError("It needs `outside` columns." if with_outside else "It needs two columns to forecast.")
        check_autoregression(system.first(contest.known), contest.options)

    def forecast(contest: Contest) -> Forecasts:
        system, count = contest.system(with_outside=with_outside), len(contest.rates.names)
        known, scales = standardised(system.first(contest.known), contest.options)
        fit = fit_autoregression(known, choose_lags(known, contest.options)[0] + 1, contest.options)
        centre = system.values[: contest.known].mean(axis=0)
        values = np.vstack([np.full((fit.k_ar - 1, len(scales)), np.nan), (system.values - centre) / scales])
        path = [values[lag : lag + system.size] for lag in range(fit.k_ar)]
        for _ in range(contest.steps):
            path.append(fit.intercept + sum(path[-1 - lag] @ slopes.T for lag, slopes in enumerate(fit.coefs)))
        ahead = np.stack(path[fit.k_ar :], axis=1) * scales + centre
        return Forecasts(ahead[:, :, :count], [f"VAR({fit.k_ar})"] * count)

    return Forecaster(forecast, check)


def _check_decomposition(contest: Contest) -> None:
    if contest.known < 3 * contest.season:
        raise InputError(f"It needs three seasons of {contest.season} rows before the holdout. Set `season`.")


def _decomposition(contest: Contest) -> Forecasts:
    """Shiba and Takeji's (2.2.3), with STL in place of SABL: the trend stays, the season repeats, the rest is ARMA.

    Each origin has a decomposition of its own, as one of the whole series would see the future.
    """
    from statsmodels.tsa.seasonal import STL

    season, steps, labels = contest.season, contest.steps, []
    found = np.full((contest.rates.size, steps, len(contest.rates.names)), np.nan)
    for k, values in enumerate(contest.rates.values.T):
        is_log = bool((values > 0).all())
        values = np.log(values) if is_log else values
        model = Arima.fit(STL(values[: contest.known], season).fit().resid, 0, contest.go_on)
        for origin in contest.origins[contest.known - 1 : -1]:
            parts = STL(values[: origin + 1][-max(SEASONS_SEEN * season, ROWS_SEEN) :], season).fit()
            irregular = model.forecasts(parts.resid, np.array([parts.resid.size - 1]), steps)[0]
            ahead = parts.trend[-1] + np.resize(parts.seasonal[-season:], steps) + irregular
            found[origin, :, k] = np.exp(ahead) if is_log else ahead
            contest.go_on()
        labels.append(f"STL (for SABL){' of logs' * is_log}, season {season}, {model.label}")
    return Forecasts(found, labels)


FORECASTERS = {
    "random_walk": Forecaster(_random_walk),
    "arima": Forecaster(_arima),
    "var": _autoregression(with_outside=False),
    "var_outside": _autoregression(with_outside=True),
    "short_rate": Forecaster(_short_rate, lambda contest: check_positive(contest.rates, "The short-rate model")),
    "hjm": Forecaster(_hjm, _check_hjm),
    "decomposition": Forecaster(_decomposition, _check_decomposition),
}
