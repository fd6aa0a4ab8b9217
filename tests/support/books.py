"""Simulated books of several series, and the panels and joint models made from them."""

from functools import cache

import numpy as np

from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.forecast.simulation import simulate
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.portfolio.joint_model import fit_joint_model
from volserve.estimation.portfolio.panel import align

LOADINGS = {"a": 1.0, "b": 0.8, "c": -0.5}


def weekdays(count):
    """In days from 1970."""
    return np.busday_offset("2015-01-05", np.arange(count)).astype(np.int64)


def factor_returns(size, seed=0, loadings=LOADINGS):
    """In percent: a factor with stochastic volatility of about 1, and residuals of about 0.6."""
    rng = np.random.default_rng(seed)

    def process(mu):
        return simulate(Model(), {"mu": mu, "phi": 0.97, "sigma": 0.15}, size, rng).returns

    factor = process(-0.2)
    return {name: loading * factor + process(-1.2) for name, loading in loadings.items()}


def prices_of(returns):
    return 100 * np.exp(np.cumsum(np.append(0, returns)) / 100)


def panel_of(prices, days=None):
    """From columns with NaN where a series has no price."""
    days = weekdays(len(next(iter(prices.values())))) if days is None else days
    samples = {name: from_prices(each, columns=Columns(days=days)) for name, each in prices.items()}
    return align(samples, {name: name for name in prices}, 252)


def panel_from_returns(returns):
    return panel_of({name: prices_of(each) for name, each in returns.items()})


@cache
def fitted_book():
    """Three series on one factor; `early` closes before them, and `twin` is `a` again. Its panel and its model."""
    returns = factor_returns(900)
    late_news = np.append(0, returns["a"][:-1])
    returns |= {"early": 0.5 * late_news + factor_returns(900, 1)["b"], "twin": returns["a"]}
    panel = panel_from_returns(returns)
    return panel, fit_joint_model(panel, Executor())


DATES = weekdays(321).astype("datetime64[D]").astype(str).tolist()
_RETURNS = factor_returns(320, 7, {"A": 1.0, "B": 0.8, "C": 1.2, "EURUSD": 0.2, "yield": 0.5})
BOOK = {name: prices_of(each).tolist() for name, each in _RETURNS.items()}
BOOK |= {"EURUSD": [each / 90 for each in BOOK["EURUSD"]], "yield": (np.cumsum([0, *_RETURNS["yield"]]) / 20).tolist()}
BOOK["USDEUR"] = [1 / each for each in BOOK["EURUSD"]]
