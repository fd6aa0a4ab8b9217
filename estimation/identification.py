"""Whether the data show a second factor or regime at all."""

from dataclasses import replace

import numpy as np
from scipy import special

from estimation.arrays import Points
from estimation.grid.likelihood import FAST, GridModel
from estimation.methods.ml import rough_maximum
from estimation.parts.processes import ONE_FACTOR, SWITCHING
from estimation.problem import Problem
from estimation.results import Notice

SIGNIFICANCE, TRIED_DRAWS = 0.05, 24


def identification_warnings(problem: Problem, points: Points, log_likelihood: float) -> tuple[Notice, ...]:
    """A likelihood-ratio test against one factor, from the estimates' log-likelihood and that of some draws.

    Without the addition its other parameters mean nothing, so the chi-square law is only a guide.
    """
    plan, data = problem.plan, problem.grid.observations
    simpler = replace(plan.model, volatility=ONE_FACTOR)
    added = [parameter.name for parameter in plan.free_parameters if parameter not in simpler.parameters]
    if not added:
        return ()
    # Between two modes, the posterior mean can fit far worse than the draws.
    tried = problem.grid.log_likelihood({n: v[:TRIED_DRAWS] for n, v in points.items()}, FAST, problem.executor)
    fixed = {name: value for name, value in plan.fixed.items() if name in simpler.parameter_names}
    without = replace(problem, grid=GridModel(simpler, data), plan=replace(plan, model=simpler, fixed=fixed))
    gain = float(np.nanmax([log_likelihood, *tried])) - rough_maximum(without)
    if gain > special.chdtri(len(added), SIGNIFICANCE) / 2:
        return ()
    what = "a second regime" if plan.model.volatility == SWITCHING else "a second factor"
    rest = "mostly repeat their priors" if plan.sampler else "are not to be trusted, nor their intervals"
    message = (
        f"The data do not identify {what}: it adds only {max(gain, 0):.1f} to the log-likelihood of one factor. The "
        f"estimates of {', '.join(added)} {rest}. Use the one-factor model, or more returns."
    )
    return (Notice("not_identified", message),)
