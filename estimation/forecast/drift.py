"""A model's long-run mean. Years of returns hardly estimate it, so risk leaves it out unless asked."""

from dataclasses import replace

from volserve.estimation.data.sample import Sample
from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.model.design import mean_matrix
from volserve.estimation.model.mean import stacked
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points


def long_run_means(model: Model, points: Points, sample: Sample) -> Floats:
    """For each draw, intercept + mean(x)'b + in_mean var(y), over the sample. A subtracted sample mean is not in it."""
    regressors = mean_matrix(model, sample.columns, sample.returns.size)
    means = stacked(points, model.mean_coefficients) @ regressors.mean(axis=0)
    return means + points["in_mean"] * sample.seen_returns.var() if model.in_mean else means


def without_long_run_mean(state: FilteredState, sample: Sample) -> FilteredState:
    """Take the long-run mean out of the intercept.

    The conditional part of the mean stays: the ARMA terms, and the deviations of the regressors and the variance.
    """
    if not state.model.has_mean:
        return state
    intercept = state.points.get("intercept", 0.0) - long_run_means(state.model, state.points, sample)
    return replace(state, points=state.points | {"intercept": intercept})
