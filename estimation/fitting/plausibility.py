"""Checks a model's VaR against a simple one that needs no model.

This catches faults that no check of the data foresaw. The two are expected to differ, so only a wide gap is reported.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.filters.observations import Observations
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.memory import HIDDEN
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.mean import stacked
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

LEVEL = 0.99
PLAUSIBILITY_CODES = ("implausible", "degenerate")
# RiskMetrics' decay. A move counts for at most so many times the average before it.
DECAY, CLIP, MEMORY = 0.94, 6.0, 250
# The model's VaR over the simple one. Fat tails put the usual ratio near 1.15.
LOWEST_RATIO, HIGHEST_RATIO = 0.45, 3.0
# Volatility that is this erratic and this short-lived describes a mixture of zeros and moves, not a market.
DEGENERATE_SIGMA, DEGENERATE_PERSISTENCE = 1.5, 0.7
_SCREENING_DRAWS, _SCREENING_MARGIN = 4, 1.25


def model_free_var(returns: Floats) -> Floats:
    """The VaR after each return, from an exponentially weighted average of the absolute returns.

        a_t = DECAY a_{t-1} + (1 - DECAY) min(|y_t|, CLIP a_{t-1})
        VaR_t = Phi^-1(LEVEL) sqrt(pi / 2) a_t sqrt(s_t)

    Zeros leave the average as it is, so that a stale quote does not pass for calm. They enter through s_t, the share of
    the recent returns that are not zero.
    """
    sizes, found = np.abs(returns), np.empty(returns.size)
    average = float(np.median(first)) if (first := sizes[sizes > 0][:20]).size else 0.0
    for row, size in enumerate(sizes.tolist()):
        if size:
            average = DECAY * average + (1 - DECAY) * min(size, CLIP * average)
        found[row] = average
    moves, rows = np.append(0, np.cumsum(sizes > 0)), np.arange(1, returns.size + 1)
    share = (moves[rows] - moves[np.maximum(rows - MEMORY, 0)]) / np.minimum(rows, MEMORY)
    return float(special.ndtri(LEVEL)) * math.sqrt(math.pi / 2) * found * np.sqrt(share)


def are_far_apart(var: Floats, simple: Floats, margin: float = 1.0) -> np.ndarray:
    """Whether the ratio of the two VaRs is outside its plausible range. A `margin` above 1 narrows that range."""
    return (var < LOWEST_RATIO * margin * simple) | (var > HIGHEST_RATIO / margin * simple)


def is_degenerate(sigma: float, phi: float) -> bool:
    """Whether the volatility is too erratic and too short-lived to describe a market."""
    return sigma > DEGENERATE_SIGMA and phi < DEGENERATE_PERSISTENCE


def plausibility_warnings(state: FilteredState, data: Observations, returns: Floats) -> tuple[Notice, ...]:
    """Warn if the fit is degenerate, or if its VaR is far from the model-free one.

    `returns` are the observed returns up to the state's origin, each scaled to one period.
    """
    simple, points = model_free_var(returns[-MEMORY:])[-1:], state.points
    sigma, phi = float(np.median(points["sigma"])), float(np.median(state.model.process.persistence(points)))
    is_unusable = is_degenerate(sigma, phi)
    # A few draws settle nearly every case, for a small part of the cost.
    if not is_unusable and not are_far_apart(_var(_first_draws(state), data), simple, _SCREENING_MARGIN)[0]:
        return ()
    var = _var(state, data)
    both = f"The model's {LEVEL:.0%} VaR for one period is {var[0]:.3g}; the recent moves suggest {simple[0]:.3g}."
    if is_unusable:
        message = (
            f"The fit is degenerate: with sigma {sigma:.2f} and a persistence of {phi:.2f}, its volatility jumps from "
            f"one period to the next, as it does when rows are filled in or frequencies are mixed. {both} Do not rely "
            "on it before checking the data."
        )
        return (Notice("degenerate", message),)
    message = f"{both} So wide a gap usually means a fault in the latest data, or a model that does not suit it."
    return (Notice("implausible", message),) if are_far_apart(var, simple)[0] else ()


def _var(state: FilteredState, data: Observations) -> Floats:
    """The one-period VaR without any mean, and with the volatility's regressors at their recent average."""
    ensemble, offsets = Ensemble.of(state), np.zeros(state.shares.size)
    if data.design and state.model.volatility_coefficients:
        lately = data.design.volatility_matrix[-5:].mean(axis=0)
        offsets = stacked(state.points, state.model.volatility_coefficients) @ lately
    return ensemble.centred_return(offsets[ensemble.draws, None]).var_and_es(np.array([LEVEL]))[0][0]


def _first_draws(state: FilteredState) -> FilteredState:
    chosen = np.argsort(-state.shares, kind="stable")[:_SCREENING_DRAWS]
    hidden = {name: each[chosen] for name, each in state.memory.items() if name == HIDDEN}
    points = {name: each[chosen] for name, each in state.points.items()}
    return replace(state, points=points, laws=state.laws.of_draws(chosen), weights=None, memory=hidden)
