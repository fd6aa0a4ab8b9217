"""Volatility at each future step. Given today's h it is lognormal, with leverage too, so nothing is simulated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.mixtures import BAND_SCORES, mixture_band
from estimation.results import Notice

MAX_FORECAST_HORIZON = 2520
STEPS_AT_ONCE = 64
# Keeps squares and sums finite; whatever reaches it is far outside its band, and so is not reported.
LARGEST_LOG = 300.0


@dataclass(frozen=True)
class Forecast:
    # The root of the expected variance; NaN where far tails drive it above the band.
    volatility: Floats
    lower: Floats
    median: Floats
    upper: Floats
    warnings: tuple[Notice, ...]


def forecast(ensemble: Ensemble, horizon: int) -> Forecast:
    variances = expected_variances(ensemble, ensemble.nodes, horizon)
    joint = (ensemble.weights[:, None] * ensemble.probabilities).ravel()
    volatility = np.sqrt([joint @ each.ravel() for each in variances])
    lower, median, upper = np.exp(np.minimum(_log_variance_band(ensemble, horizon), LARGEST_LOG) / 2)
    wild = (volatility > upper * (1 + 1e-9)) | (upper >= np.exp(LARGEST_LOG / 2))
    warnings = (_far_tails(int(wild.argmax()) + 1),) if wild.any() else ()
    return Forecast(np.where(wild, np.nan, volatility), lower, median, upper, warnings)


def expected_variances(ensemble: Ensemble, starts: Floats, horizon: int, push: float = 0.0) -> Iterator[Floats]:
    """E exp(h) at each step, for each draw's row of values of the first h. `push` is the mean of the shocks to h."""
    mu, phi, sigma = ensemble.mu[:, None], ensemble.phi[:, None], ensemble.sigma[:, None]
    offsets, spread = starts - mu, np.zeros_like(mu)
    for _ in range(horizon):
        yield np.exp(np.minimum(offsets + (mu + spread / 2), LARGEST_LOG))
        offsets, spread = phi * offsets + sigma * push, phi**2 * spread + sigma**2


def _log_variance_band(ensemble: Ensemble, horizon: int) -> Floats:
    """A draw's first h is nearly normal. Its skewness and kurtosis fade as its share of the later spread does."""
    mean = (ensemble.probabilities * ensemble.nodes).sum(axis=1, keepdims=True)
    sd = np.sqrt((ensemble.probabilities * (ensemble.nodes - mean) ** 2).sum(axis=1, keepdims=True)) + 1e-100
    departure = (ensemble.state_quantiles(BAND_SCORES) - mean) / sd - BAND_SCORES
    skewed, peaked = (departure + departure[:, ::-1]) / 2, (departure - departure[:, ::-1]) / 2
    mu, phi, sigma = ensemble.mu[:, None], ensemble.phi[:, None], ensemble.sigma[:, None]
    bands = []
    for first in range(0, horizon, STEPS_AT_ONCE):
        decay = phi ** np.arange(first, min(first + STEPS_AT_ONCE, horizon))[:, None, None]
        spread = np.sqrt((decay * sd) ** 2 + sigma**2 * (1 - decay**2) / (1 - phi**2))
        share = decay * sd / spread
        scores = BAND_SCORES + share**3 * (skewed + share * peaked)
        bands.append(mixture_band(mu + decay * (mean - mu) + spread * scores, ensemble.weights))
    return np.hstack(bands)


def _far_tails(step: int) -> Notice:
    return Notice(
        "far_tails",
        f"From step {step}, rare bursts of volatility drive the expected variance above the upper end of its band, "
        "as they can for a pegged currency. It is not given there; use the median and the band.",
    )
