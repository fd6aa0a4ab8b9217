"""Geweke's (2004) test. Sweeps that alternate with fresh returns must keep the law of direct draws from the model.

Each short chain starts from a direct draw, so the chains are independent and their scatter gives exact errors.
"""

import numpy as np
from scipy import special, stats

from tests.estimation.cases import grid_of
from volserve.estimation.data.reading import from_returns
from volserve.estimation.filters.theta import ABSENT, NAMES
from volserve.estimation.inference.gibbs.kernels.state import Record, State
from volserve.estimation.inference.gibbs.setting_up import set_up
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.inference.problem import Problem
from volserve.estimation.numerics.execution import Executor

DAYS, SWEEPS, DIRECT_DRAWS = 9, 2, 40_000
# A return smaller than this is only known to be so.
HALF_TICK = 0.25
PRIORS = {
    "mu": ({"family": "normal", "mean": 0.0, "sd": 0.5}, stats.norm(0, 0.5).rvs),
    "phi": ({"family": "beta", "a": 8, "b": 2}, stats.beta(8, 2, -1, 2).rvs),
    "sigma": ({"family": "inverse_gamma", "shape": 5, "scale": 2}, lambda **n: stats.invgamma(5, 0, 2).rvs(**n) ** 0.5),
    "rho": ({"family": "uniform", "lower": -0.9, "upper": -0.3}, stats.uniform(-0.9, 0.6).rvs),
    "df": ({"family": "gamma", "shape": 3, "rate": 1}, stats.gamma(3, 2).rvs),
    "nu": ({"family": "uniform", "lower": 0.7, "upper": 3}, stats.uniform(0.7, 2.3).rvs),
    "skew": ({"family": "normal", "mean": 0.5, "sd": 1.5}, stats.norm(0.5, 1.5).rvs),
} | {
    name: ({"family": "uniform", "lower": low, "upper": low + 2}, stats.uniform(low, 2).rvs)
    for name, low in {"gap_2": 1, "gap_3": 1, "spread_1": 0.5, "spread_2": 0.5, "spread_3": 1}.items()
}
GAMMA_SIGMA = {
    "sigma": ({"family": "gamma", "shape": 4, "rate": 8}, lambda **n: stats.gamma(4, 0, 1 / 8).rvs(**n) ** 0.5)
}


def largest_error(advance, model, *, chains, steps, priors=None, **settings):
    """In standard errors, over all the statistics."""
    rng, priors = np.random.default_rng(1), {name: (PRIORS | (priors or {}))[name] for name in model.parameter_names}
    setup = _setup(model, priors)._replace(**settings)
    direct = _statistics(setup, *_draw_all(model, priors, DIRECT_DRAWS, rng))
    thetas, days = _draw_all(model, priors, chains, rng)
    size, means = len(NAMES), 0
    tuning = np.full(size, 0.3), np.full(size, 0.5), 0.5 * np.eye(size), np.zeros((size, size)), np.zeros(5)
    record = Record(np.empty((SWEEPS, size)), np.full(SWEEPS, -1), np.empty((0, 3, DAYS)))
    for _ in range(steps):
        for theta, own in zip(thetas, days, strict=True):
            zeros = np.flatnonzero(np.abs(own[1]) < HALF_TICK)
            given = setup._replace(zero_days=zeros, zero_ends=np.tile([-HALF_TICK, HALF_TICK], (zeros.size, 1)))
            advance(given, State(theta, own, *tuning), rng, record)
        means += _statistics(setup, thetas, days) / steps
        days[:, 1], days[:, 2] = _draw_returns(model, thetas, days[:, 0], rng)
    error = np.sqrt(means.var(axis=1) / chains + direct.var(axis=1) / DIRECT_DRAWS)
    return np.max(np.abs(means.mean(axis=1) - direct.mean(axis=1)) / (error + 1e-12))


def _setup(model, priors):
    """On any returns whose variance is 1."""
    sample = from_returns(np.resize([1.0, -1.0], 60))
    plan = make_plan(
        sample,
        model,
        sampler="mixture" if model.errors in ("t", "flexible") else "marginal",
        seed=1,
        priors={name: described for name, (described, _) in priors.items()},
    )
    return set_up(Problem(grid_of(sample, model), plan, None, Executor()))._replace(reference=np.zeros(DAYS))


def _columns(thetas):
    return {name: column[:, None] for name, column in zip(NAMES, thetas.T, strict=True)}


def _draw_all(model, priors, count, rng):
    values = {name: draw(size=count, random_state=rng) for name, (_, draw) in priors.items()}
    thetas = np.column_stack([values.get(name, np.full(count, ABSENT[name])) for name in NAMES])
    x = values["sigma"][:, None] * rng.standard_normal((count, DAYS))
    x[:, 0] /= np.sqrt(1 - values["phi"] ** 2)
    for t in range(1, DAYS):
        x[:, t] += values["phi"] * x[:, t - 1]
    h = values["mu"][:, None] + x
    return thetas, np.stack([h, *_draw_returns(model, thetas, h, rng)], axis=1)


def _innovations(p, h):
    x = (h - p["mu"]) / p["sigma"]
    return np.hstack([x[:, :1] * np.sqrt(1 - p["phi"] ** 2), x[:, 1:] - p["phi"] * x[:, :-1]])


def _draw_returns(model, thetas, h, rng):
    """With their scales."""
    p, e, scales = _columns(thetas), rng.standard_normal(h.shape), np.ones(h.shape)
    e[:, :-1] = p["rho"] * _innovations(p, h)[:, 1:] + np.sqrt(1 - p["rho"] ** 2) * e[:, :-1]
    if model.errors == "t":
        scales = np.sqrt((p["df"] - 2) / rng.chisquare(p["df"], h.shape))
    elif model.errors == "flexible":
        e = np.sign(e) * _flexible_sizes(p, rng, h.shape)
    elif model.errors != "normal":
        e = _skew_ged_shocks(p["nu"], p["skew"], rng, h.shape)
    return np.exp(h / 2) * scales * e, scales


def _flexible_sizes(p, rng, shape):
    weights, spreads = [0.7, 0.25, 0.05], np.hstack([p[f"spread_{k}"] for k in (1, 2, 3)])
    means, chosen = -np.hstack([0 * p["gap_2"], p["gap_2"], p["gap_3"]]).cumsum(axis=1), rng.choice(3, shape, p=weights)
    squares = rng.lognormal(np.take_along_axis(means, chosen, 1), np.take_along_axis(spreads, chosen, 1))
    return np.sqrt(squares / (np.exp(means + spreads**2 / 2) @ weights)[:, None])


def _skew_ged_shocks(nu, skew, rng, shape):
    x, other = (stats.gennorm.rvs(nu, size=shape, random_state=rng) for _ in range(2))
    mean = (
        np.sign(skew) * special.poch(1 / nu, 1 / nu) * special.betainc(1 / nu, 2 / nu, 1 - 1 / (1 + np.abs(skew) ** nu))
    )
    return (np.where(other < skew * x, x, -x) - mean) / np.sqrt(special.poch(1 / nu, 2 / nu) - mean**2)


def _statistics(setup, thetas, days):
    p, (h, y, scales) = _columns(thetas), days.transpose(1, 0, 2)
    eta, z, free = _innovations(p, h), np.tanh(y * np.exp(-h / 2)), thetas[:, setup.free].T
    e, log_scales = np.tanh(y * np.exp(-h / 2) / scales), np.log(scales)
    daily = [eta, eta**2, eta[:, :1] ** 2, eta[:, -1:] ** 2, eta[:, 1:] * eta[:, :-1], eta[:, 1:] * e[:, :-1], z, z**2]
    daily += [np.log(z**2), e**2, log_scales, log_scales**2, z**3 * p["skew"], z**2 * p["nu"], z**2 * eta]
    return np.vstack([free, np.log(np.abs(free) + 0.1), *(each.mean(axis=1) for each in daily)])
