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
class ForecastExperiment:
    """What every forecaster is given: the rates, the outside columns, and the split into fitted and held-out rows."""

    curve: Curve
    outside: Panel
    options: Options
    # The rows that the models are fitted on, and the length of a season.
    known: int
    season: int
    checkpoint: Callable[[], None]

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
        """The columns of a VAR: the rates, followed by the outside columns if they are wanted."""
        others = self.outside.of(self.outside.names if with_outside else ())
        return Panel(self.rates.names + others.names, np.hstack([self.rates.values, others.values]))


@dataclass(frozen=True)
class RateForecasts:
    """One model's forecasts of every rate, from every origin."""

    # Shaped (origins, steps, columns), with every row as an origin. NaN where there is none.
    values: Floats
    # What was fitted for each column.
    labels: list[str]


@dataclass(frozen=True)
class Forecaster:
    """A model in the comparison: how it forecasts, and how it checks the data."""

    forecast: Callable[[ForecastExperiment], RateForecasts]
    # Raises InputError if the model cannot take the data.
    check: Callable[[ForecastExperiment], None] = lambda _: None


def _stepped(experiment: ForecastExperiment, change: Callable[[Floats], Floats], labels: list[str]) -> RateForecasts:
    path = [experiment.rates.values]
    for _ in range(experiment.steps):
        path.append(path[-1] + change(path[-1]))
    return RateForecasts(np.stack(path[1:], axis=1), labels)


def _random_walk(experiment: ForecastExperiment) -> RateForecasts:
    return _stepped(experiment, np.zeros_like, ["no change"] * len(experiment.rates.names))


def _short_rate(experiment: ForecastExperiment) -> RateForecasts:
    points = np.array([short_rate.fit(rates[: experiment.known], 1.0, {}) for rates in experiment.rates.values.T])
    labels = [f"gamma {gamma:.2f}" for gamma in points[:, -1]]
    return _stepped(experiment, lambda rates: points[:, 0] + points[:, 1] * rates, labels)


def _hjm(experiment: ForecastExperiment) -> RateForecasts:
    curve, count = experiment.curve, len(experiment.rates.names)
    point, step = hjm.fit(curve.first(experiment.known)), 1 / experiment.rates.periods_per_year
    return _stepped(
        experiment, lambda z: hjm.drift(curve, point, z) * step, [f"rho {np.tanh(point[count]):.2f}"] * count
    )


def _check_hjm(experiment: ForecastExperiment) -> None:
    check_positive(experiment.rates, "The HJM model")
    hjm.check_curve(experiment.curve.first(experiment.known))


def _arima(experiment: ForecastExperiment) -> RateForecasts:
    columns, labels = [], []
    for name, values in zip(experiment.rates.names, experiment.rates.values.T, strict=True):
        order = highest_order(experiment.rates.of([name]).first(experiment.known))
        model = Arima.fit(values[: experiment.known], order, experiment.checkpoint)
        columns.append(model.forecasts(values, experiment.origins, experiment.steps))
        columns[-1][:order] = np.nan
        labels.append(model.label)
    return RateForecasts(np.stack(columns, axis=2), labels)


def _autoregression(*, with_outside: bool) -> Forecaster:
    """In levels, with one lag more than is chosen, as Toda and Yamamoto have it for series with a unit root."""

    def check(experiment: ForecastExperiment) -> None:
        system = experiment.system(with_outside=with_outside)
        if len(system.names) < 2 or (with_outside and not experiment.outside.names):
            raise InputError("It needs `outside` columns." if with_outside else "It needs two columns to forecast.")
        check_autoregression(system.first(experiment.known), experiment.options)

    def forecast(experiment: ForecastExperiment) -> RateForecasts:
        system, count = experiment.system(with_outside=with_outside), len(experiment.rates.names)
        known, scales = standardised(system.first(experiment.known), experiment.options)
        fit = fit_autoregression(known, choose_lags(known, experiment.options)[0] + 1, experiment.options)
        centre = system.values[: experiment.known].mean(axis=0)
        values = np.vstack([np.full((fit.k_ar - 1, len(scales)), np.nan), (system.values - centre) / scales])
        path = [values[lag : lag + system.size] for lag in range(fit.k_ar)]
        for _ in range(experiment.steps):
            path.append(fit.intercept + sum(path[-1 - lag] @ slopes.T for lag, slopes in enumerate(fit.coefs)))
        ahead = np.stack(path[fit.k_ar :], axis=1) * scales + centre
        return RateForecasts(ahead[:, :, :count], [f"VAR({fit.k_ar})"] * count)

    return Forecaster(forecast, check)


def _check_decomposition(experiment: ForecastExperiment) -> None:
    if experiment.known < 3 * experiment.season:
        raise InputError(f"It needs three seasons of {experiment.season} rows before the holdout. Set `season`.")


def _decomposition(experiment: ForecastExperiment) -> RateForecasts:
    """Shiba and Takeji's (2.2.3), with STL in place of SABL: the trend stays, the season repeats, the rest is ARMA.

    Each origin has a decomposition of its own, as one of the whole series would see the future.
    """
    from statsmodels.tsa.seasonal import STL

    season, steps, labels = experiment.season, experiment.steps, []
    found = np.full((experiment.rates.size, steps, len(experiment.rates.names)), np.nan)
    for k, values in enumerate(experiment.rates.values.T):
        is_log = bool((values > 0).all())
        values = np.log(values) if is_log else values
        model = Arima.fit(STL(values[: experiment.known], season).fit().resid, 0, experiment.checkpoint)
        for origin in experiment.origins[experiment.known - 1 : -1]:
            parts = STL(values[: origin + 1][-max(SEASONS_SEEN * season, ROWS_SEEN) :], season).fit()
            irregular = model.forecasts(parts.resid, np.array([parts.resid.size - 1]), steps)[0]
            ahead = parts.trend[-1] + np.resize(parts.seasonal[-season:], steps) + irregular
            found[origin, :, k] = np.exp(ahead) if is_log else ahead
            experiment.checkpoint()
        labels.append(f"STL (for SABL){' of logs' if is_log else ''}, season {season}, {model.label}")
    return RateForecasts(found, labels)


FORECASTERS = {
    "random_walk": Forecaster(_random_walk),
    "arima": Forecaster(_arima),
    "var": _autoregression(with_outside=False),
    "var_outside": _autoregression(with_outside=True),
    "short_rate": Forecaster(_short_rate, lambda experiment: check_positive(experiment.rates, "The short-rate model")),
    "hjm": Forecaster(_hjm, _check_hjm),
    "decomposition": Forecaster(_decomposition, _check_decomposition),
}
