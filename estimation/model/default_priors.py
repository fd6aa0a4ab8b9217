"""Where the parameters that carry a unit lie, going by the data. Default priors and searches start from there."""

import math

import numpy as np

from volserve.estimation.data.calendar import TIME_OF_DAY
from volserve.estimation.data.sample import Sample
from volserve.estimation.model.mean import INTERCEPT, volatility_coefficient
from volserve.estimation.model.priors import Normal, default_level_prior
from volserve.estimation.model.requirements import slope_matrices
from volserve.estimation.model.specification import Model


def scales_of(sample: Sample, model: Model) -> dict[str, Normal]:
    """The default prior of each parameter that has no fixed one, on the scale that the prior describes.

    A coefficient's prior lets one standard deviation of its regressor move the returns by one of theirs, or the
    log-variance by 1. The constant beside it has room to make up for the regressor's mean.
    """
    returns = sample.seen_returns
    sd, level = float(returns.std()), default_level_prior(math.log(returns.var()))
    if model.is_basic:
        return {"mu": level}
    scales, offsets = {"in_mean": Normal(0, 1 / sd)} if model.in_mean else {}, []
    slopes = tuple(each for each in model.mean_coefficients if each is not INTERCEPT), model.volatility_coefficients
    for coefficients, matrix, unit in zip(slopes, slope_matrices(model, sample), (sd, 1.0), strict=True):
        scales |= {p.name: Normal(0, unit / s) for p, s in zip(coefficients, matrix.std(0).tolist(), strict=True)}
        offsets.append(unit * float(np.linalg.norm(matrix.mean(axis=0) / matrix.std(axis=0))))
    scales["mu"] = Normal(level.mean, math.hypot(level.sd, offsets[1]))
    if model.mean == "estimated":
        scales["intercept"] = Normal(0, math.hypot(sd, returns.mean(), offsets[0]))
    if model.has_time_of_day:
        # The pattern was estimated from these very returns, so only their noise can make it too wide or too narrow.
        scales[volatility_coefficient(TIME_OF_DAY).name] = Normal(1, 0.1)
    for measurement in model.measurements:
        scales |= measurement.default_priors(sample.measured_columns.inputs, returns)
    return {name: scales[name] for name in model.parameter_names if name in scales}
