"""Volatility at each future step. Given today's h it is lognormal, with leverage too, so nothing is simulated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.outlook.ensemble import Ensemble
from estimation.outlook.mixtures import BAND, BAND_SCORES, mixture_band, mixture_cdf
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
    band = np.hstack([mixture_band(each, ensemble.weights) for each in _log_variance_quantiles(ensemble, horizon)])
    lower, median, upper = np.exp(np.minimum(band, LARGEST_LOG) / 2)
    volatility = tame_volatility(ensemble, horizon)
    warnings = tuple(_far_tails(int(step) + 1) for step in np.flatnonzero(np.isnan(volatility))[:1])
    return Forecast(volatility, lower, median, upper, warnings)


def longest_tame_horizon(ensemble: Ensemble, horizon: int) -> int:
    """The steps, up to this many, before far tails first dominate the expected variance."""
    return int(np.append(np.isnan(tame_volatility(ensemble, horizon)), True).argmax())


def tame_volatility(ensemble: Ensemble, horizon: int) -> Floats:
    joint = (ensemble.weights[:, None] * ensemble.probabilities).ravel()
    variances = np.array([joint @ each.ravel() for each in expected_variances(ensemble, ensemble.nodes, horizon)])
    # The margin is for a band with no width, as when sigma is next to 0.
    logs = np.split(np.log(variances) - 1e-9, range(STEPS_AT_ONCE, horizon, STEPS_AT_ONCE))
    pieces = zip(_log_variance_quantiles(ensemble, horizon), logs, strict=True)
    ranks = np.concatenate([mixture_cdf(quantiles, ensemble.weights, x) for quantiles, x in pieces])
    return np.where((ranks > BAND[-1]) | (variances > np.exp(LARGEST_LOG / 2)), np.nan, np.sqrt(variances))


def expected_variances(ensemble: Ensemble, starts: Floats, horizon: int, push: float = 0.0) -> Iterator[Floats]:
    """E exp(h) at each step, for each draw's row of values of the first h. `push` is the mean of the shocks to h."""
    mu, phi, sigma = ensemble.mu[:, None], ensemble.phi[:, None], ensemble.sigma[:, None]
    offsets, spread = starts - mu, np.zeros_like(mu)
    for _ in range(horizon):
        yield np.exp(np.minimum(offsets + (mu + spread / 2), LARGEST_LOG))
        offsets, spread = phi * offsets + sigma * push, phi**2 * spread + sigma**2


def _log_variance_quantiles(ensemble: Ensemble, horizon: int) -> Iterator[Floats]:
    """In pieces, with the axes (step, draw, score).

    A draw's first h is nearly normal. Its skewness and kurtosis fade as its share of the later spread does.
    """
    mean = (ensemble.probabilities * ensemble.nodes).sum(axis=1, keepdims=True)
    sd = np.sqrt((ensemble.probabilities * (ensemble.nodes - mean) ** 2).sum(axis=1, keepdims=True)) + 1e-100
    departure = (ensemble.state_quantiles(BAND_SCORES) - mean) / sd - BAND_SCORES
    skewed, peaked = (departure + departure[:, ::-1]) / 2, (departure - departure[:, ::-1]) / 2
    mu, phi, sigma = ensemble.mu[:, None], ensemble.phi[:, None], ensemble.sigma[:, None]
    for first in range(0, horizon, STEPS_AT_ONCE):
        decay = phi ** np.arange(first, min(first + STEPS_AT_ONCE, horizon))[:, None, None]
        spread = np.sqrt((decay * sd) ** 2 + sigma**2 * (1 - decay**2) / (1 - phi**2))
        share = decay * sd / spread
        scores = BAND_SCORES + share**3 * (skewed + share * peaked)
        yield mu + decay * (mean - mu) + spread * scores


def _far_tails(step: int) -> Notice:
    return Notice(
        "far_tails",
        f"From step {step}, rare bursts of volatility drive the expected variance above the upper end of its band, "
        "as they can for a pegged currency. It is not given there; use the median and the band.",
    )
