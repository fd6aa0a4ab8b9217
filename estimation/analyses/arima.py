"""An ARIMA model whose orders Schwarz's criterion chooses."""

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volserve.estimation.model.mean import errors_of, shocks_of
from volserve.estimation.numerics.arrays import Floats, Integers

MOST_ORDER = 2


@dataclass(frozen=True)
class Arima:
    """A fitted ARIMA(p, d, q) model (Box and Jenkins, 1970). With u_t the d-th difference less its mean,

    u_t = sum ar_i u_{t-i} + e_t + sum ma_j e_{t-j}
    """

    ar: Floats
    ma: Floats
    differences: int
    # Of the differenced series.
    mean: float

    @classmethod
    def fit(cls, values: Floats, differences: int, checkpoint: Callable[[], None]) -> "Arima":
        """Fit every pair of orders up to 2, and keep the one with the lowest BIC (Schwarz, 1978).

        `checkpoint` is called between the fits, and may raise to stop them.
        """
        from statsmodels.tsa.arima.model import ARIMA

        changes, best = np.diff(values, differences), None
        # A drift is kept if it is worth its price under the same criterion.
        has_mean = not differences or changes.size * changes.mean() ** 2 > math.log(changes.size) * changes.var()
        mean = float(changes.mean()) * has_mean
        for ar, ma in itertools.product(range(MOST_ORDER + 1), repeat=2):
            # A candidate that converges badly only loses to the others.
            with warnings.catch_warnings(action="ignore"):
                model = ARIMA((changes - mean) / (changes.std() or 1), order=(ar, 0, ma), trend="n")
                found = model.fit(cov_type="none", low_memory=True)
            best = found if best is None or found.bic < best.bic else best
            checkpoint()
        assert best is not None
        return cls(best.arparams, best.maparams, differences, mean)

    @property
    def label(self) -> str:
        return f"ARIMA({self.ar.size}, {self.differences}, {self.ma.size})"

    def forecasts(self, values: Floats, origins: Integers, steps: int) -> Floats:
        """The forecasts from each origin, shaped (origins, steps).

        Each is computed as the outcome less the effect of the shocks after the origin, and so depends on no later
        value.
        """
        values = np.append(values, np.full(steps, values[-1]))
        shocks = shocks_of(np.diff(values, self.differences) - self.mean, self.ar, self.ma)
        responses = errors_of(np.eye(steps), self.ar, self.ma)
        for _ in range(self.differences):
            responses = responses.cumsum(axis=1)
        ahead = origins[:, None] + np.arange(1, steps + 1)
        return values[ahead] - shocks[ahead - self.differences] @ responses
