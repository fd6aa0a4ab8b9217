"""The covariances of the returns over a horizon. Nothing is simulated."""

from collections.abc import Iterator

import numpy as np

from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.portfolio.state import Component, JointState, Volatilities

# Keeps the products finite.
LARGEST_LOG = 120.0
# The bounds on a series' volatility in the joint model, over that of its own process.
LEAST_RATIO, MOST_RATIO = 0.93, 1.12


def catch_up(state: JointState, horizon: int) -> Floats:
    """What the markets that closed early have yet to catch up: (A + A^2 + ... + A^H) r_0, from the last returns r_0."""
    step, total = state.catch_up, np.zeros_like(state.catch_up)
    for _ in range(horizon):
        step, total = state.lags @ step, total + step
    return total[state.sources] * state.multiples


def covariance(state: JointState, horizon: int) -> Floats:
    """Of the returns, summed over the horizon."""
    return covariance_and_scales(state, horizon)[0]


def covariance_and_scales(state: JointState, horizon: int) -> tuple[Floats, Floats]:
    """Also the factor by which each series' returns are scaled, to keep its volatility within the bounds."""
    calendar = state.calendar(horizon)
    matrix = _of_components(state, calendar)
    ratios = np.sqrt(matrix.diagonal() / _own_variances(state.own, calendar))
    scales = (np.clip(ratios, LEAST_RATIO, MOST_RATIO) / ratios)[state.sources] * state.multiples
    return matrix[np.ix_(state.sources, state.sources)] * np.outer(scales, scales), scales


def _own_variances(own: Volatilities, calendar: Floats) -> Floats:
    """Each process's expected variance, summed over the periods: E exp(h) = exp(E h + Var h / 2)."""
    processes, total = own.processes, np.zeros(own.processes.size)
    loads = np.column_stack([processes.on_score, processes.on_common])
    # These are shaped (factor, process), or (factor, factor, process).
    decay, means = processes.persistence.reshape(2, -1), own.means.reshape(2, -1)
    variances, news = (np.einsum("aik,bik->abi", *[e.reshape(2, processes.size, -1)] * 2) for e in (own.spreads, loads))
    for terms in calendar:
        logs = processes.mu + processes.on_calendar @ terms + means.sum(axis=0) + variances.sum(axis=(0, 1)) / 2
        total += np.exp(np.minimum(logs, LARGEST_LOG))
        means, variances = decay * means, decay * decay[:, None] * variances + news
    return total * processes.shock_variances


def _of_components(state: JointState, calendar: Floats) -> Floats:
    """Of the sum X of the returns, where r_k = A r_{k-1} + u_k and the surprises u are uncorrelated over time.

    Var r_k = A Var r_{k-1} A' + Var u_k,    Cov(r_k, X_k) = A Cov(r_{k-1}, X_{k-1}) + Var r_k

    r_0 is taken as unknown, with the law of the first surprises.
    """
    lags = state.lags
    with_sum, total = np.zeros((2, *lags.shape))
    for step, each in enumerate(zip(*(_surprise_covariances(e, calendar) for e in state.components), strict=True)):
        surprises = np.mean(each, axis=0)
        if step == 0:
            latest = surprises
        latest, carried = lags @ (lags @ latest).T + surprises, lags @ with_sum
        with_sum, total = carried + latest, total + carried + carried.T + latest
    return np.asarray(total)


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
