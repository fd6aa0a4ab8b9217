"""Each parameter's posterior beside its prior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from volserve.estimation.inference.conditions import trial_points
from volserve.estimation.inference.problem import Plan
from volserve.estimation.model.parameters import Parameter, prior_mass
from volserve.estimation.model.priors import Prior
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Notice

POINTS = 128
# Where more than this share of a posterior's precision comes from the prior, the prior dominates.
DOMINANT_SHARE = 0.5
# Draws from the priors, which give the share that the model's conditions leave to about 1%.
PRIOR_DRAWS = 1024
# What those conditions make of a parameter's prior density, as a factor at each of its values.
Cut = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Density:
    """A parameter's posterior and prior densities, at the values `x`."""

    x: list[float]
    posterior: list[float]
    prior: list[float]


def prior_cuts(plan: Plan) -> dict[str, Cut]:
    """For each parameter that a condition such as stationarity may tie, the factor that this puts on its prior.

    factor(x) = P(the conditions hold | the parameter is x) / P(the conditions hold)
    """
    trials = trial_points(plan, PRIOR_DRAWS)
    mass = plan.model.admits(trials).mean()

    def cut(name: str) -> Cut:
        def factors(values: Floats) -> Floats:
            points = {other: np.tile(each, values.size) for other, each in trials.items()}
            points[name] = np.repeat(values, PRIOR_DRAWS)
            return plan.model.admits(points).reshape(values.size, -1).mean(axis=1) / mass

        return factors

    return {name: cut(name) for name, values in trials.items() if np.ptp(values)}


def densities(parameter: Parameter, prior: Prior, draws: Floats, cut: Cut = np.ones_like) -> Density | None:
    """A kernel estimate of the posterior density beside the prior's, or None if the draws hardly moved.

    It spans the central 99.8% of the draws, since a few far ones would flatten the picture.
    """
    low, high = np.quantile(draws, [0.001, 0.999])
    central = draws[(draws >= low) & (draws <= high)]
    if np.unique(central).size < 10:
        return None
    x, height, _ = array_stats.kde(central, grid_len=POINTS, bw="silverman")
    half = (x[1] - x[0]) / 2
    mass = np.maximum(prior_mass(parameter, prior, x - half, x + half), 0) * cut(x)
    return Density(x.tolist(), (height * central.size / draws.size).tolist(), (mass / (2 * half)).tolist())


def prior_share(parameter: Parameter, prior: Prior, draws: Floats, cut: Cut = np.ones_like) -> float:
    """The posterior variance over the prior's, measured in the prior's normal scores: 1 if the data add nothing."""
    scores = prior.score(parameter.prior_link.forward(draws.ravel()))
    # A normal prior that is cut to the parameter's domain is narrower than that.
    with np.errstate(divide="ignore"):
        ends = prior.score(parameter.prior_domain)
    grid = np.linspace(max(ends[0], -8), min(ends[1], 8), 400)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        weights = np.exp(-(grid**2) / 2) * cut(parameter.prior_link.inverse(prior.value(grid)))
    variance = float(np.cov(grid, aweights=weights, ddof=0))
    return min(float(np.clip(scores, -30, 30).var()) / variance, 1.0)


def dominant_prior_warnings(shares: dict[str, float]) -> list[Notice]:
    """A warning that names the parameters whose prior says more than the data do, if there are any."""
    if not (names := [name for name, share in shares.items() if share > DOMINANT_SHARE]):
        return []
    message = (
        f"The prior says more about {', '.join(names)} than these returns do, so the estimate is largely the prior's. "
        "Use a longer series, or check that another prior gives the same risk."
    )
    return [Notice("prior_dominates", message)]
