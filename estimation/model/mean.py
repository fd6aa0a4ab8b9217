"""The mean of the returns, their ARMA errors, and the regressors of the volatility.

y_t = intercept + x_t'b + in_mean exp(h_t) + u_t,    u_t = sum ar_i u_{t-i} + e_t + sum ma_j e_{t-j}

The u and e before the first return are taken as 0.
"""

import math
from functools import cache

import numpy as np
from scipy import signal

from volserve.estimation.model.parameters import IDENTITY, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points

MAX_ORDER = 5
# No unit of returns or regressors makes a coefficient this large.
_LARGEST = 1e15


@cache
def _coefficient(name: str, description: str) -> Parameter:
    return Parameter(name, description, -_LARGEST, _LARGEST, (-np.inf, np.inf), (0,), IDENTITY, ("normal",), None)


INTERCEPT = _coefficient("intercept", "The constant in the mean of the returns.")
IN_MEAN = _coefficient("in_mean", "What the mean of the returns gains for each unit of their variance.")


def mean_coefficient(regressor: str) -> Parameter:
    """The parameter `b_<regressor>`, a slope in the mean of the returns."""
    return _coefficient(f"b_{regressor}", f"The effect of {regressor} on the mean of the returns.")


def volatility_coefficient(regressor: str) -> Parameter:
    """The parameter `c_<regressor>`, a slope in the log-variance."""
    return _coefficient(f"c_{regressor}", f"The effect of {regressor} on the same period's log-variance.")


@cache
def lag_coefficients(kind: str, order: int) -> tuple[Parameter, ...]:
    """`kind` is ar or ma. Each range is the widest in which a stationary, invertible process has that coefficient."""
    of = "error of the mean" if kind == "ar" else "shock"
    return tuple(
        Parameter(
            name=f"{kind}{lag}",
            description=f"The weight of the {of} at the lag {lag}.",
            lower=-(bound := math.comb(order, lag) - 1e-6),
            upper=bound,
            domain=(-np.inf, np.inf),
            starts=(0,),
            search_link=IDENTITY,
            prior_families=("normal",),
            default_prior=Normal(0, 0.5),
        )
        for lag in range(1, order + 1)
    )


def stacked(points: Points, parameters: tuple[Parameter, ...]) -> Floats:
    """These parameters' values as a matrix, with a row for each draw."""
    count = next(iter(points.values())).size
    return np.column_stack([points[p.name] for p in parameters]) if parameters else np.empty((count, 0))


def is_stationary(coefficients: Floats) -> np.ndarray:
    """Whether each row of AR coefficients is stationary, with all its partial autocorrelations in (-1, 1).

    They are found by running the Durbin-Levinson recursion backwards.
    """
    inside = np.ones(len(coefficients), bool)
    while coefficients.shape[1]:
        inside &= np.abs(coefficients[:, -1]) < 1
        last, rest = np.where(inside, coefficients[:, -1], 0.0)[:, None], coefficients[:, :-1]
        coefficients = (rest + last * rest[:, ::-1]) / (1 - last**2)
    return inside


def shocks_of(errors: Floats, ar: Floats, ma: Floats) -> Floats:
    """The ARMA innovations e_t = u_t - sum ar_i u_{t-i} - sum ma_j e_{t-j}, along the first axis."""
    return signal.lfilter(np.append(1, -ar), np.append(1, ma), errors, axis=0) if ar.size + ma.size else errors


def errors_of(shocks: Floats, ar: Floats, ma: Floats) -> Floats:
    """The ARMA errors u_t = sum ar_i u_{t-i} + e_t + sum ma_j e_{t-j}, from the innovations e."""
    return signal.lfilter(np.append(1, ma), np.append(1, -ar), shocks)


def error_memory(errors: Floats, ar: Floats, ma: Floats) -> Floats:
    """What the past adds to each of the next max(p, q) errors: the state of the recursion after the last."""
    state = np.zeros(max(ar.size, ma.size))
    return -signal.lfilter(np.append(1, -ar), np.append(1, ma), errors, zi=state)[1] if state.size else state
