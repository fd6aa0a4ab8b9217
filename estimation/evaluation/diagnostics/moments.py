"""The kurtosis and the autocorrelations of squared returns that the model implies, beside the sample's."""

from dataclasses import dataclass

import numpy as np

from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.observations import observe
from volserve.estimation.filters.shock_tables import SCORES, tabulate_shocks
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Estimate, finite_or_none, median_estimate

LAGS, AVERAGED_DRAWS = 50, 16


@dataclass(frozen=True)
class MomentComparison:
    """The kurtosis and the autocorrelations of the squares, in the sample and as the model implies them."""

    sample_kurtosis: float
    # None where it is infinite, as for t shocks with df up to 4; and with the variance in the mean.
    model_kurtosis: Estimate
    lags: list[int]
    sample_autocorrelations: list[float]
    # Medians over the draws, with a 95% band. None where the kurtosis is infinite for most of them.
    model_autocorrelations: list[float | None]
    model_lower: list[float | None]
    model_upper: list[float | None]


def compare_moments(state: FilteredState, residuals: Floats) -> MomentComparison:
    """`residuals` are the `bare_shocks`."""
    lags, squares = np.arange(1, min(LAGS, residuals.size // 2) + 1), residuals**2
    centred = squares - squares.mean()
    sample = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred + 1e-300)
    kurtosis, implied = implied_moments(state, lags)
    finite = np.isfinite(kurtosis)
    band = np.full((3, lags.size), np.nan)
    if finite.mean() > 0.5:
        band = np.quantile(implied[finite], [0.5, 0.025, 0.975], axis=0)
    median, lower, upper = ([finite_or_none(value) for value in row] for row in band)
    sample_kurtosis = float(np.mean(squares**2) / squares.mean() ** 2)
    return MomentComparison(
        sample_kurtosis, median_estimate(kurtosis), lags.tolist(), sample.tolist(), median, lower, upper
    )


def bare_shocks(state: FilteredState, sample: Sample) -> Floats:
    """The returns less the model's mean, and cleared of the volatility's regressors. The implied moments are theirs."""
    if not (design := observe(sample, state.model).design):
        return sample.seen_returns - state.model.mean_of(sample.seen_returns)
    count = min(state.points["mu"].size, AVERAGED_DRAWS)
    points = [{name: values[k : k + 1] for name, values in state.points.items()} for k in range(count)]
    log_variance_offsets = np.mean([design.log_variance_offsets(point) for point in points], axis=0)
    shocks = np.mean([design.shocks(point) for point in points], axis=0) * np.exp(
        (log_variance_offsets.mean() - log_variance_offsets) / 2
    )
    return shocks[~sample.is_missing]


def implied_moments(state: FilteredState, lags: np.ndarray) -> tuple[Floats, Floats]:
    """For each draw, with v_t the variance over its mean:

    kurtosis = E z^4 E v^2,    corr(y_t^2, y_{t+k}^2) = (E v_t v_{t+k} E z(e + b)^2 - 1) / (kurtosis - 1),

    where b is the effect of today's shock on h_{t+k}: the sum over the factors of sigma rho phi^(k - 1).
    NaN with the variance in the mean, whose moments these are not.
    """
    points, model = state.points, state.model
    columns = {name: values[:, None] for name, values in points.items()}
    tilt = np.ones((points["mu"].size, lags.size))
    if model.in_mean:
        return np.nan * tilt[:, 0], np.nan * tilt
    if model.leverage:
        shocks = tabulate_shocks(model, points, 1 / 8)
        squares = shocks.factors()[shocks.rows, 0] ** 2
        responses = model.process.leverage_responses(columns, lags)
        for draw, (square, response) in enumerate(zip(squares, responses, strict=True)):
            tilt[draw] = np.exp(-((SCORES - response[:, None]) ** 2) / 2) @ square / (np.exp(-(SCORES**2) / 2) @ square)
    with np.errstate(over="ignore", invalid="ignore"):
        products = model.process.variance_products(columns, lags)
        kurtosis = model.law.kurtosis(points) * np.exp(model.process.log_mean_square_ratio(points))
        return kurtosis, (products * tilt - 1) / (kurtosis[:, None] - 1)
