"""Quantities that follow from the parameters, and their summaries."""

import math

import numpy as np

from volserve.estimation.model.processes import high_share, log_mean_square_ratio
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Estimate, median_estimate


def derived_values(points: Points) -> dict[str, Floats]:
    """beta is the typical volatility, cv2 the squared coefficient of variation of the variance, without impulses."""
    with np.errstate(over="ignore", divide="ignore"):
        values = {
            "beta": np.exp(points["mu"] / 2),
            "cv2": np.expm1(log_mean_square_ratio(points)),
            "half_life": _half_life(points["phi"]),
        }
        if "phi_fast" in points:
            values["half_life_fast"] = _half_life(points["phi_fast"])
        if "shift" in points:
            values["high_share"] = high_share(points)
            values |= {f"duration_{regime}": 1 / (1 - points[f"stay_{regime}"]) for regime in ("low", "high")}
    return values


def _half_life(phi: Floats) -> Floats:
    return math.log(0.5) / np.log(np.abs(phi))


def derived_estimates(points: Points) -> dict[str, Estimate]:
    return {name: median_estimate(values) for name, values in derived_values(points).items()}
