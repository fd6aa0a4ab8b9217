"""The covariances of the returns over a horizon. Nothing is simulated."""

from collections.abc import Iterator

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.state import Component, JointState

# Keeps the products finite.
LARGEST_LOG = 120.0


def catch_up(state: JointState, horizon: int) -> Floats:
    """What the markets that closed early have yet to catch up: (A + A^2 + ... + A^H) r_0, from the last returns r_0."""
    step, total = state.catch_up, np.zeros_like(state.catch_up)
    for _ in range(horizon):
        step, total = state.lags @ step, total + step
    return total[state.sources] * state.multiples


def covariance(state: JointState, horizon: int) -> Floats:
    """Of the sum X of the returns, where r_k = A r_{k-1} + u_k and the surprises u are uncorrelated over time.

    Var r_k = A Var r_{k-1} A' + Var u_k,    Cov(r_k, X_k) = A Cov(r_{k-1}, X_{k-1}) + Var r_k

    r_0 is taken as unknown, with the law of the first surprises.
    """
    lags, calendar = state.lags, state.calendar(horizon)
    with_sum, total = np.zeros((2, *lags.shape))
    for step, each in enumerate(zip(*(_surprise_covariances(e, calendar) for e in state.components), strict=True)):
        surprises = np.mean(each, axis=0)
        if step == 0:
            latest = surprises
        latest, carried = lags @ (lags @ latest).T + surprises, lags @ with_sum
        with_sum, total = carried + latest, total + carried + carried.T + latest
    return total[np.ix_(state.sources, state.sources)] * np.outer(state.multiples, state.multiples)


def _surprise_covariances(component: Component, calendar: Floats) -> Iterator[Floats]:
    """In each period ahead. The log-variances h are jointly normal, and independent of that period's shocks z, so

    Cov(y_i, y_j) = Cov(z_i, z_j) exp(E(h_i + h_j) / 2 + Var(h_i + h_j) / 8)
    """
    processes, correlation = component.processes, component.root @ component.root.T
    shocks, size = processes.shock_covariance(correlation), processes.size
    decay = np.outer(processes.persistence, processes.persistence)
    news = np.outer(processes.on_score, processes.on_score) * np.tile(correlation, (2, 2))
    news += processes.on_common @ processes.on_common.T
    means, of_factors = component.means, component.spreads @ component.spreads.T
    for terms in calendar:
        of_sums = of_factors.reshape(2, size, 2, size).sum(axis=(0, 2))
        own = (processes.mu + processes.on_calendar @ terms + means[:size] + means[size:]) / 2 + of_sums.diagonal() / 8
        found = shocks * np.exp(np.minimum(own[:, None] + own + of_sums / 4, LARGEST_LOG))
        yield found if component.loadings is None else component.loadings @ found @ component.loadings.T
        means, of_factors = processes.persistence * means, decay * of_factors + news
