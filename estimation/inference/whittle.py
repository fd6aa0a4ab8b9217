"""What the data can see of a richer model's parameters.

Two factors, regimes and ARMA errors all have ridges, along which very different parameters give nearly the same series.
The likelihood is bent there, but close to a round bowl in the log spectrum that the parameters imply (Whittle's
approximation). Each column is scaled so that a step of 1 is about one standard error.
"""

import math

import numpy as np

from volserve.estimation.model.processes.base import HiddenState
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points

FREQUENCIES = 16
# Returns show the log-variance about as well as a measurement with this error variance would.
NOISE_VARIANCE = 2.5


def has_whittle_features(model: Model) -> bool:
    """Whether the model's likelihood has ridges: it has a second factor, regimes, or both AR and MA terms."""
    return model.process.hidden_state is not HiddenState.NONE or bool(model.ar and model.ma)


def whittle_features(model: Model, points: Points, size: int) -> Floats:
    """A row for each draw, given so many returns."""
    parts = [_of_volatility(model, points, size)] if model.process.hidden_state is not HiddenState.NONE else []
    return np.hstack([*parts, _of_errors(model, points, size)] if model.ar and model.ma else parts)


def _of_volatility(model: Model, points: Points, size: int) -> Floats:
    # A persistent factor marks the lowest frequencies, and one that alternates the highest.
    lower, upper = np.geomspace(1 / size, math.pi / 2, FREQUENCIES), np.geomspace(math.pi / 2, 0.01, FREQUENCIES)
    edges = np.append(lower, math.pi - upper[1:])
    lags, scales = np.exp(-1j * np.sqrt(edges[1:] * edges[:-1])), np.sqrt(size * np.diff(edges) / (2 * math.pi))
    second, state = model.process.second_autoregression(points), model.process.hidden_state
    assert second is not None
    slow, fast = (sd[:, None] / (1 - phi[:, None] * lags) for phi, sd in ((points["phi"], points["sigma"]), second))
    spectrum = NOISE_VARIANCE + np.abs(slow) ** 2 + np.abs(fast) ** 2
    columns = [scales * np.log(spectrum)]
    if state is HiddenState.REGIME:
        # The sampler measures mu from the level of both regimes together. Where they stand out, each one's is seen.
        columns.append(math.sqrt(size / NOISE_VARIANCE) * points["mu"][:, None])
    if model.leverage:
        response = slow * points["rho"][:, None]
        if state is HiddenState.FAST_FACTOR:
            response = response + fast * points["rho_fast"][:, None]
        coherence = math.sqrt(2) * scales * response / np.sqrt(spectrum)
        columns += [coherence.real, coherence.imag]
    return np.hstack(columns)


def _of_errors(model: Model, points: Points, size: int) -> Floats:
    # Roots that nearly cancel near 1 or -1 leave only a narrow mark, at either end of the spectrum.
    edges = math.pi * (1 - np.cos(np.linspace(0, math.pi, 2 * FREQUENCIES + 1))) / 2
    lags = np.exp(-1j * (edges[1:] + edges[:-1]) / 2)
    ar, ma = (each @ lags ** np.arange(1, each.shape[1] + 1)[:, None] for each in model.lags(points))
    return np.sqrt(2 * size * np.diff(edges) / math.pi) * np.log((np.abs(1 - ar) + 1e-9) / (np.abs(1 + ma) + 1e-9))
