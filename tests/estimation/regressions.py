"""A regression with ARMA errors and regressors in the volatility, simulated by plain loops."""

import numpy as np

from tests.estimation.cases import TYPICAL, simulated
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_returns
from volserve.estimation.model.specification import Model

TRUTH = TYPICAL | {"intercept": -0.3, "b_x": 0.25, "ar1": 0.5, "ma1": 0.3, "c_w": 0.6}
# It makes up for the level of w.
TRUTH["mu"] -= 3 * TRUTH["c_w"]


def regression(errors="normal"):
    return Model(errors, ar=1, ma=1, regressors=("x",), volatility_regressors=("w",))


def regression_sample(length, errors="normal", seed=1, tick=None, **process):
    """Neither regressor has the mean 0."""
    rng = np.random.default_rng([seed, 1])
    x, w = 1 + rng.standard_normal(length), 3.0 + (np.arange(length) % 4 == 0)
    shocks = simulated(Model(errors), length, seed, **process) * np.exp(TRUTH["c_w"] * (w - 3) / 2)
    u = shocks.copy()
    for t in range(1, length):
        u[t] += TRUTH["ar1"] * u[t - 1] + TRUTH["ma1"] * shocks[t - 1]
    returns = TRUTH["intercept"] + TRUTH["b_x"] * x + u
    if tick:
        returns[np.abs(returns) < tick / 2] = 0
    return from_returns(returns, tick=tick, columns=Columns({"x": x, "w": w}))
