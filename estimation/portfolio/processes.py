"""Several volatility processes in arrays, as the joint model moves them forward.

With x a process's slow or fast factor, e its shock's normal score, and c two standard normals that all share:

    x_{t+1} = persistence x_t + on_score e_t + on_common c_t
    y_t = exp((mu + slow_t + fast_t + calendar_t) / 2) z(e_t)

So each process alone is exactly the single model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volserve.estimation.data.calendar import AFTER_CLOSURE, WEEKEND_TRADING
from volserve.estimation.filters.shock_tables import SCORES, tabulate_shocks
from volserve.estimation.model.mean import volatility_coefficient
from volserve.estimation.model.processes.two_factor import fast_shock_loadings
from volserve.estimation.numerics.arrays import Floats, Reals
from volserve.estimation.portfolio.volatility import Estimates

CALENDAR_TERMS = (AFTER_CLOSURE, WEEKEND_TRADING)
# A simulation takes the nearest entry of a table at these scores.
ENTRIES_PER_UNIT, WIDEST_ENTRY = 256, 8
ENTRY_SCORES = np.linspace(-WIDEST_ENTRY, WIDEST_ENTRY, 2 * WIDEST_ENTRY * ENTRIES_PER_UNIT + 1)
HERMITE_TERMS = 6


@dataclass(frozen=True)
class Processes:
    """The arrays of the factors hold all the slow ones, and then all the fast ones."""

    mu: Floats
    persistence: Floats
    on_score: Floats
    on_common: Floats
    # A column for each of `CALENDAR_TERMS`.
    on_calendar: Floats
    # Each shock z at the normal scores `SCORES`.
    quantiles: Floats

    @classmethod
    def of(cls, estimates: Sequence[Estimates]) -> "Processes":
        """All have the same shock law. A parameter that a model lacks is 0."""

        def values(name: str) -> Floats:
            return np.array([each.values.get(name, 0.0) for each in estimates])

        model, sigma, rho = estimates[0].model, values("sigma"), values("rho")
        slow = sigma * np.array([rho, np.sqrt(1 - rho**2), np.zeros_like(rho)])
        loads = np.hstack([slow, values("sigma_fast") * fast_shock_loadings(rho, values("rho_fast"))])
        shapes = {name: values(name) for name in ("mu", *(each.name for each in model.law.parameters))}
        return cls(
            values("mu"),
            np.append(values("phi"), values("phi_fast")),
            loads[0],
            loads[1:].T,
            np.column_stack([values(volatility_coefficient(term).name) for term in CALENDAR_TERMS]),
            tabulate_shocks(model, shapes, 1 / 8).factors()[:, 0],
        )

    @property
    def size(self) -> int:
        """The number of processes."""
        return self.mu.size

    def scores(self, shocks: Floats) -> Floats:
        """The normal scores of shocks that have a column for each process."""
        return np.array([np.interp(z, row, SCORES) for z, row in zip(shocks.T, self.quantiles, strict=True)]).T

    @cached_property
    def table(self) -> Reals:
        """Each shock z at `ENTRY_SCORES`."""
        return np.array([np.interp(ENTRY_SCORES, SCORES, row) for row in self.quantiles], np.float32)

    @property
    def shock_variances(self) -> Floats:
        """They are 1, less what lies beyond the tables' ends."""
        return np.asarray((self._hermite_coefficients**2).sum(axis=1))

    def shock_covariance(self, correlation: Floats) -> Floats:
        """Cov(z_i, z_j) = sum_k c_ik c_jk R_ij^k, by Mehler's formula, where c_ik = E z_i(e) He_k(e) / sqrt(k!)."""
        coefficients, covariance = self._hermite_coefficients, np.zeros_like(correlation)
        for column in coefficients.T[::-1]:
            covariance = (covariance + np.outer(column, column)) * correlation
        return covariance

    @cached_property
    def _hermite_coefficients(self) -> Floats:
        """From the first on. One more holds the variance of all those that are left out."""
        weights = np.exp(-(SCORES**2) / 2)
        weights /= weights.sum()
        norms = np.sqrt([math.factorial(k) for k in range(HERMITE_TERMS + 1)])
        found = (self.quantiles * weights) @ (np.polynomial.hermite_e.hermevander(SCORES, HERMITE_TERMS) / norms)
        rest = np.maximum(self.quantiles**2 @ weights - (found**2).sum(axis=1), 0)
        return np.column_stack([found[:, 1:], np.sqrt(rest)])
