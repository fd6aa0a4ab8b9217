"""The conditions that tie parameters together, such as stationarity, and the priors' mass within them."""

import numpy as np
from scipy import special

from volserve.estimation.errors import InputError
from volserve.estimation.inference.problem import Plan
from volserve.estimation.model.parameters import PHI, RHO, Parameter
from volserve.estimation.model.priors import Prior
from volserve.estimation.numerics.arrays import Floats

# Quasi-random points: the mass is then good to about 1e-4.
POINTS, CHECKED_POINTS, KNOTS = 2**15, 2**9, 513
LEAST_MASS = 0.01


def check_conditions(plan: Plan) -> None:
    """Refuse fixed values and priors that leave almost no room for one of the model's constraints."""
    for condition, met in plan.model.conditions(trial_points(plan, CHECKED_POINTS)).items():
        if met.mean() < (LEAST_MASS if plan.priors else 1e-9):
            raise InputError(f"{condition}, which the fixed values and priors all but rule out. Change them.")


def prior_mass_within(plan: Plan) -> float:
    """The priors are independent, but for being cut to the conditions. This is what the cut leaves."""
    return float(plan.model.admits(trial_points(plan, POINTS)).mean())


def admitted_starts(plan: Plan, starts: list[dict[str, float]]) -> list[dict[str, float]]:
    """Those that meet the conditions. If fixed values rule out all, the first with its tied parameters well within."""
    joined = plan.complete({name: np.array([start[name] for start in starts], dtype=float) for name in starts[0]})
    if admitted := [start for start, is_met in zip(starts, plan.model.admits(joined), strict=True) if is_met]:
        return admitted
    trials = trial_points(plan, CHECKED_POINTS)
    met = plan.model.admits(trials)
    tied = {name: values[met] for name, values in trials.items() if name in starts[0]}
    middle = np.argmin(sum((values - values.mean()) ** 2 for values in tied.values()))
    return [starts[0] | {name: float(values[middle]) for name, values in tied.items()}]


def trial_points(plan: Plan, count: int) -> dict[str, Floats]:
    """From the priors; without any, from the whole of each range and its middle."""
    involved = (PHI, RHO, *plan.model.process.constrained, *plan.model.lag_coefficients)
    tied = [parameter for parameter in plan.free_parameters if parameter in involved]
    if not tied or not plan.model.has_conditions:
        return {name: np.array([plan.fixed.get(name, 0.0)]) for name in plan.model.parameter_names}
    # SciPy's statistics take half a second to import.
    from scipy.stats import qmc

    shares = qmc.Sobol(len(tied), seed=0).random(count).T
    return plan.complete({p.name: _quantiles(p, plan.priors.get(p.name), s) for p, s in zip(tied, shares, strict=True)})


def _quantiles(parameter: Parameter, prior: Prior | None, shares: Floats) -> Floats:
    if prior is None:
        return parameter.upper * (2 * shares - 1) ** 3
    below, _ = prior.tails(parameter.prior_domain)
    scores = np.linspace(-6, 6, KNOTS)
    return np.interp(special.ndtri(below[0] + shares * (below[1] - below[0])), scores, prior.value(scores))
