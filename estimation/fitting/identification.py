"""Whether the data bear out what a richer model adds: a second factor or regime, or a further measurement."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from volserve.estimation.data.returns import log_jacobian
from volserve.estimation.data.sample import Sample
from volserve.estimation.filters.grid.likelihood import FAST, GridModel
from volserve.estimation.filters.observations import Observations, observe
from volserve.estimation.forecast.daily import daily_laws
from volserve.estimation.inference.point.ml import rough_maximum
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.processes import ONE_FACTOR
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Points
from volserve.estimation.results import Notice

SIGNIFICANCE, TRIED_DRAWS = 0.05, 24
# A measurement that suits the model can only help to predict the returns, but by chance it seems to lose a little.
TOLERATED_LOSS = 10.0


def identification_warnings(problem: Problem, points: Points, log_likelihood: float) -> tuple[Notice, ...]:
    """A likelihood-ratio test against one factor, from the estimates' log-likelihood and that of some draws.

    Without the addition its other parameters mean nothing, so the chi-square law is only a guide.
    """
    plan, data = problem.plan, problem.grid.observations
    simpler = replace(plan.model, volatility=ONE_FACTOR)
    added = [parameter.name for parameter in plan.free_parameters if parameter not in simpler.parameters]
    # Whoever gave all of them priors has chosen to lean on those where the data say little.
    own_priors = [p.name for p in plan.free_parameters if plan.priors.get(p.name, p.default_prior) != p.default_prior]
    if set(added) <= set(own_priors):
        return ()
    # The posterior mean can lie between two modes, and then fits far worse than the draws.
    tried = problem.grid.log_likelihood({n: v[:TRIED_DRAWS] for n, v in points.items()}, FAST, problem.executor)
    gain = float(np.nanmax([log_likelihood, *tried])) - _maximum_of(simpler, data, problem)
    if gain > special.chdtri(len(added), SIGNIFICANCE) / 2:
        return ()
    what = plan.model.process.addition
    rest = "mostly repeat their priors" if plan.sampler else "are not to be trusted, nor their intervals"
    message = (
        f"The data do not identify {what}: it adds only {max(gain, 0):.1f} to the log-likelihood of one factor. The "
        f"estimates of {', '.join(added)} {rest}. Use the one-factor model, or more returns."
    )
    return (Notice("not_identified", message),)


def measurement_warnings(problem: Problem, sample: Sample, point: Points) -> tuple[Notice, ...]:
    """Warn if the measurements make the model predict the returns worse than it does without them.

    A precise measurement of something else drags the volatility along, and yet narrows the fit's intervals. So the
    returns' log predictive score is compared with the maximum log-likelihood of the model of returns alone.
    """
    model, data = problem.plan.model, problem.grid.observations
    if not model.measurements or not problem.plan.free_parameters:
        return ()
    returns, log_score = sample.per_period - data.mean, np.full(data.size, -np.inf)
    for days, laws in daily_laws(problem.grid, point, range(data.size), problem.executor):
        log_score[days] = laws.log_density(returns[days, None])[:, 0]
    total = log_score[~sample.is_missing].sum() + log_jacobian(sample.periods)
    alone = replace(model, measurements=())
    if (loss := _maximum_of(alone, observe(sample, alone), problem) - total) <= TOLERATED_LOSS:
        return ()
    names = " and ".join(f"`{each.name}`" for each in model.measurements)
    message = (
        f"With {names} this model predicts the returns worse than without, by {min(loss, 1e9):,.0f} in their "
        "log-likelihood: its volatility follows the measurement more than the returns. Take risk and option prices "
        "from a model of the returns alone."
    )
    return (Notice("misfit", message),)


def _maximum_of(simpler: Model, data: Observations, problem: Problem) -> float:
    fixed = {name: value for name, value in problem.plan.fixed.items() if name in simpler.parameter_names}
    plan = replace(problem.plan, model=simpler, fixed=fixed)
    return rough_maximum(replace(problem, grid=GridModel(simpler, data), plan=plan))


def relevant_to(model: Model, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Drop the warnings about what the model accounts for: autocorrelation, and a pattern within the day."""
    is_modelled = {"autocorrelated": bool(model.ar or model.ma), "intraday_pattern": model.has_time_of_day}
    return tuple(each for each in notices if not is_modelled.get(each.code))


def doubts_of_measurements(model: Model, sample: Sample) -> tuple[Notice, ...]:
    """What the model's measurements find wrong with their own data."""
    columns = sample.measured_columns
    return tuple(notice for each in model.measurements for notice in each.doubts(columns.inputs, columns.days))
