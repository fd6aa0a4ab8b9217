"""Paths of the periods ahead, as arrays."""

from dataclasses import dataclass

import numpy as np

from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.paths import Paths
from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class PredictivePaths:
    """Equally likely paths, shaped (path, step), in the unit of the returns. Each period's figures are its own."""

    returns: Floats
    volatility: Floats


def predictive_paths(ensemble: Ensemble, steps: int, count: int, seed: int) -> PredictivePaths:
    """Draws from p(y, exp(h / 2) for each step | the returns so far), over the parameters and today's volatility."""
    # Twice as many, so as to take one path of each antithetic pair.
    plain = Paths(ensemble, 2 * count, seed, for_prices=True)
    # The same seed gives the same shocks.
    whole = Paths(ensemble, 2 * count, seed) if ensemble.has_mean else plain
    chosen = 2 * np.random.default_rng(seed).choice(plain.returns.size // 2, count, replace=False)
    returns, variances = np.zeros((2, count, steps + 1))
    for step in range(1, steps + 1):
        for paths in {plain, whole}:
            paths.advance(np.zeros(1))
        returns[:, step], variances[:, step] = whole.returns.ravel()[chosen], plain.variances.ravel()[chosen]
    return PredictivePaths(np.diff(returns), np.sqrt(np.diff(variances)))
