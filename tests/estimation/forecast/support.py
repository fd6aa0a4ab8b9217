"""Outlooks with a known state, and the same futures by plain simulation with SciPy's laws."""

import numpy as np
from scipy import special, stats

from tests.estimation.cases import points
from tests.estimation.oracle import law_of
from volserve.estimation.filters.grid.prediction import StateLaws
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.state import FilteredState

STATE_MEAN, STATE_SD = 0.4, 0.5


def normal_outlook(model, *draws, mean=STATE_MEAN, sd=STATE_SD):
    """Under every draw, the next h is normal."""
    scores, column = np.linspace(-7, 7, 57), np.ones((len(draws), 1))
    mass = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    state = StateLaws(column * (mean - 7 * sd), column * sd / 4, np.full(column.shape, 57), column[..., None] * mass)
    return FilteredState(model, points(*draws), state, origin=0)


def normal_ensemble(model, *draws, **state):
    return Ensemble.of(normal_outlook(model, *draws, **state))


def plain_paths(model, values, horizon, count, first=None):
    """Each path's summed return and summed variance."""
    rng, law = np.random.default_rng(5), law_of(model.errors, values)
    h = rng.normal(STATE_MEAN, STATE_SD, count) if first is None else np.full(count, first)
    returns, variances, rho = np.zeros(count), np.zeros(count), values.get("rho", 0)
    for _ in range(horizon):
        e = rng.standard_normal(count)
        if model.errors == "t":
            z = e * np.sqrt((values["df"] - 2) / rng.chisquare(values["df"], count))
        else:
            z = e if model.errors == "normal" else law.ppf(special.ndtr(e))
        returns, variances = returns + np.exp(h / 2) * z, variances + np.exp(h)
        shock = rho * e + np.sqrt(1 - rho**2) * rng.standard_normal(count)
        h = values["mu"] + values["phi"] * (h - values["mu"]) + values["sigma"] * shock
    return returns, variances
