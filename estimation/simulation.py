"""Simulates returns from a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from estimation.arrays import Floats
from estimation.errors import InputError
from estimation.grid.tables import normal_score
from estimation.model import Model


@dataclass(frozen=True)
class Simulation:
    returns: Floats
    log_variance: Floats


def simulate(model: Model, parameters: Mapping[str, float], length: int, rng: np.random.Generator) -> Simulation:
    """Returns with mean zero, whose log-variance starts from its stationary law."""
    values = model.checked_values(parameters, "parameters")
    if missing := [name for name in model.parameter_names if name not in values]:
        raise InputError(f"`parameters` lacks {', '.join(missing)}. Give a value for each parameter of the model.")
    if length < 1:
        raise InputError(f"`length` must be at least 1, not {length}.")
    z, score = model.law.draw(rng, length, values)
    shocks = rng.standard_normal(length)
    shocks[0] /= math.sqrt(1 - values["phi"] ** 2)
    if model.leverage:
        if score is None:
            score = normal_score(model.law, {p.name: np.array([values[p.name]]) for p in model.law.parameters}, z)
        shocks[1:] = values["rho"] * score[:-1] + math.sqrt(1 - values["rho"] ** 2) * shocks[1:]
    log_variance = values["mu"] + signal.lfilter([values["sigma"]], [1, -values["phi"]], shocks)
    if log_variance.max() > 1000:
        raise InputError("These parameters make the volatility overflow. Lower sigma, or move phi away from 1.")
    return Simulation(np.exp(log_variance / 2) * z, log_variance)
