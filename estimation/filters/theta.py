"""The basic model's parameters as one vector, theta, for the kernels that take them so."""

import numpy as np

from volserve.estimation.filters.observations import Observations
from volserve.estimation.numerics.arrays import Floats, Points

NAMES = ("mu", "phi", "sigma", "rho", "df", "nu", "skew", "gap_2", "gap_3", "spread_1", "spread_2", "spread_3")
MU, PHI, SIGMA, RHO, DF, NU, SKEW, GAP_2, GAP_3, SPREAD_1, SPREAD_2, SPREAD_3 = range(len(NAMES))
# What a kernel reads for a parameter that the model lacks. It makes the shocks normal.
ABSENT = dict.fromkeys(NAMES, 1.0) | {"rho": 0.0, "nu": 2.0, "skew": 0.0}


def thetas_of(points: Points, data: Observations) -> Floats:
    """A row of theta for each point, with mu measured from the log variance of the returns."""
    thetas = np.column_stack(np.broadcast_arrays(*(points.get(name, ABSENT[name]) for name in NAMES)))
    thetas[:, MU] = unit_free_mu(thetas[:, MU] - data.log_variance)
    return thetas


def values_of(thetas: Floats, data: Observations, coefficients: tuple[str, ...] = ()) -> dict[str, Floats]:
    """The parameters by name, as the inverse of `thetas_of`. `coefficients` names any columns after theta's."""
    return dict(zip(NAMES + coefficients, thetas.T, strict=True)) | {"mu": thetas[:, MU] + data.log_variance}


def unit_free_mu(levels: Floats) -> Floats:
    """Round values of mu to multiples of 2^-32, so that the unit of the returns leaves no trace in the last bits."""
    return np.round(levels * 2**32) / 2**32
