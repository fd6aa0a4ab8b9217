"""Quantities that follow from the parameters, and their summaries."""

import numpy as np

from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Estimate, median_estimate


def derived_values(model: Model, points: Points) -> dict[str, Floats]:
    """For each draw. They describe the process alone, without the volatility's regressors, and may be infinite."""
    with np.errstate(over="ignore", divide="ignore"):
        return model.process.derived(points)


def derived_estimates(model: Model, points: Points) -> dict[str, Estimate]:
    """Their medians and 95% intervals, since their means can be infinite."""
    return {name: median_estimate(values) for name, values in derived_values(model, points).items()}
