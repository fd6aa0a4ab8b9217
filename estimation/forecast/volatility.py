"""Volatility at each future step. Given today's state and its regime it is lognormal, so nothing is simulated."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.numerics.allowance import checkpoint
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.numerics.mixture_quantiles import BAND, BAND_SCORES, mixture_band, mixture_cdf
from volserve.estimation.results import Notice

MAX_FORECAST_HORIZON = 2520
STEPS_AT_ONCE = 64
# Keeps squares and sums finite; whatever reaches it is far outside its band, and so is not reported.
LARGEST_LOG = 300.0


@dataclass(frozen=True)
class Forecast:
    """The volatility at each step ahead, with its median and its 95% band."""

    # The root of the expected variance; NaN where far tails drive it above the band.
    volatility: Floats
    lower: Floats
    median: Floats
    upper: Floats
    warnings: tuple[Notice, ...]


def forecast(ensemble: Ensemble, horizon: int) -> Forecast:
    """Forecast the volatility at each step up to the horizon, as sqrt(E variance) and as quantiles."""
    band = np.hstack([mixture_band(*each) for each in _log_variance_quantiles(ensemble, horizon)])
    lower, median, upper = np.exp(np.minimum(band, LARGEST_LOG) / 2)
    volatility = reportable_volatility(ensemble, horizon)
    warnings = tuple(_far_tails(int(step) + 1) for step in np.flatnonzero(np.isnan(volatility))[:1])
    return Forecast(volatility, lower, median, upper, warnings + ensemble.warnings)


def longest_reportable_horizon(ensemble: Ensemble, horizon: int) -> int:
    """The steps, up to this many, before far tails first dominate the expected variance."""
    return int(np.append(np.isnan(reportable_volatility(ensemble, horizon)), True).argmax())


def reportable_volatility(ensemble: Ensemble, horizon: int) -> Floats:
    """sqrt(E variance) at each step, or NaN where rare bursts drive it above the upper end of its 95% band."""
    joint = (ensemble.weights[:, None] * ensemble.probabilities).ravel()
    variances = np.array([joint @ each.ravel() for each in expected_variances(ensemble, ensemble.nodes, horizon)])
    # The margin is for a band with no width, as when sigma is next to 0.
    logs = np.split(np.log(variances) - 1e-9, range(STEPS_AT_ONCE, horizon, STEPS_AT_ONCE))
    pieces = zip(_log_variance_quantiles(ensemble, horizon), logs, strict=True)
    ranks = np.concatenate([mixture_cdf(*mixtures, x) for mixtures, x in pieces])
    return np.where((ranks > BAND[-1]) | (variances > np.exp(LARGEST_LOG / 2)), np.nan, np.sqrt(variances))


def expected_variances(ensemble: Ensemble, starts: Floats, horizon: int, shock_mean: float = 0.0) -> Iterator[Floats]:
    """Yield the expected variance at each step, given each member's row of first log-variances h_1.

    With one factor the variance is lognormal, so

        log E exp(h_{1+k}) = mu + phi^k (h_1 - mu) + sigma^2 (1 - phi^(2k)) / (2 (1 - phi^2))

    Regressors, a fast factor and regimes each add a term. `shock_mean` is the mean of the shocks to h, through
    which option prices take a volatility risk premium.
    """
    mu, phi, sigma = ensemble.mu[:, None], ensemble.phi[:, None], ensemble.sigma[:, None]
    levels, fast = mu + ensemble.log_variance_offsets(horizon), ensemble.fast_factor(starts)
    if ensemble.has_regimes:
        levels += np.log1p(ensemble.high_probabilities(np.arange(horizon)) * np.expm1(ensemble.shift)[:, None])
    offsets, spread = starts - mu - (ensemble.shift * ensemble.is_high)[:, None], np.zeros_like(mu)
    has_fast = ensemble.has_fast_factor
    for step in range(horizon):
        checkpoint()
        logs = offsets + (levels[:, step, None] + spread / 2)
        if has_fast:
            load, noise = _fast_terms(ensemble, step)
            logs += load * fast[0] + (load**2 * fast[1] + noise) / 2
        yield np.exp(np.minimum(logs, LARGEST_LOG))
        offsets, spread = phi * offsets + sigma * shock_mean, phi**2 * spread + sigma**2


def _fast_terms(ensemble: Ensemble, steps: np.ndarray | int) -> tuple[Floats, Floats]:
    """Beyond one factor's: the later log-variance's slope on the first fast factor, and its later shocks' variance."""
    phi, fast, sigma = ensemble.phi[:, None], ensemble.phi_fast[:, None], ensemble.sigma_fast[:, None]
    return fast**steps - phi**steps, sigma**2 * (1 - fast ** (2 * steps)) / (1 - fast**2)


def _log_variance_quantiles(ensemble: Ensemble, horizon: int) -> Iterator[tuple[Floats, Floats]]:
    """In pieces, with the axes (step, member, score), and the members' weights. Each later regime is a member too.

    A member's first value is nearly normal. Its skewness and kurtosis fade as its share of the later spread does.
    """

    def average(values: Floats) -> Floats:
        return (ensemble.probabilities * values).sum(axis=1, keepdims=True)

    mean = average(ensemble.nodes)
    sd = np.sqrt(average((ensemble.nodes - mean) ** 2)) + 1e-100
    departure = (ensemble.state_quantiles(BAND_SCORES) - mean) / sd - BAND_SCORES
    skewed, peaked = (departure + departure[:, ::-1]) / 2, (departure - departure[:, ::-1]) / 2
    # The fast factor is a multiple of the standardised log-variance, and an independent rest.
    means, variances = ensemble.fast_factor(ensemble.nodes)
    fast_mean, fast_slope = average(means), average(means * (ensemble.nodes - mean)) / sd
    fast_rest = np.maximum(average(variances + (means - fast_mean) ** 2) - fast_slope**2, 0)
    mu, phi, sigma, shift = (each[:, None] for each in (ensemble.mu, ensemble.phi, ensemble.sigma, ensemble.shift))
    log_variance_offsets = ensemble.log_variance_offsets(horizon)
    for first in range(0, horizon, STEPS_AT_ONCE):
        checkpoint()
        steps = np.arange(first, min(first + STEPS_AT_ONCE, horizon))
        decay, (load, noise) = phi ** steps[:, None, None], _fast_terms(ensemble, steps[:, None, None])
        slope = decay * sd + load * fast_slope
        spread = np.sqrt(slope**2 + sigma**2 * (1 - decay**2) / (1 - phi**2) + load**2 * fast_rest + noise)
        share = slope / spread
        centre = mu + decay * (mean - mu - shift * ensemble.is_high[:, None]) + load * fast_mean
        quantiles = (
            centre
            + log_variance_offsets.T[steps, :, None]
            + spread * (BAND_SCORES + share**3 * (skewed + share * peaked))
        )
        if ensemble.has_regimes:
            high = ensemble.high_probabilities(steps).T
            yield np.hstack([quantiles, quantiles + shift]), np.hstack([1 - high, high]) * np.tile(ensemble.weights, 2)
        else:
            yield quantiles, ensemble.weights


def _far_tails(step: int) -> Notice:
    return Notice(
        "far_tails",
        f"From step {step}, rare bursts of volatility drive the expected variance above the upper end of its band, "
        "as they can for a pegged currency. It is not given there; use the median and the band.",
    )
