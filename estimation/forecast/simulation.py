"""Simulates returns from a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.errors import InputError
from volserve.estimation.filters.grid.tables import normal_score
from volserve.estimation.model.design import regressor_matrices
from volserve.estimation.model.mean import errors_of, stacked
from volserve.estimation.model.measurements.base import SimulatedPath
from volserve.estimation.model.requirements import require_regressors
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class Simulation:
    """A simulated series, with its true log-variance and any measurements and regimes."""

    returns: Floats
    log_variance: Floats
    # Where the model has them. The volume has no trend; a normal one can fall below 0, and is then given as 0.
    volume: Floats | None = None
    realized_variance: Floats | None = None
    high_regime: Floats | None = None
    # The columns of all the model's measurements, by name.
    inputs: dict[str, Floats] = field(default_factory=dict, repr=False)


def simulate(
    model: Model, parameters: Mapping[str, float], length: int, rng: np.random.Generator, columns: Columns = NO_COLUMNS
) -> Simulation:
    """Simulate a series from the model, with the log-variance starting from its stationary law.

    The returns have the mean 0 unless the model has a mean of its own.
    """
    values = model.checked_values(parameters, "parameters")
    if missing := [name for name in model.parameter_names if name not in values]:
        raise InputError(f"`parameters` lacks {', '.join(missing)}. Give a value for each parameter of the model.")
    if length < 1:
        raise InputError(f"`length` must be at least 1, not {length}.")
    point = {name: np.array([value]) for name, value in values.items()}
    if broken := [condition for condition, is_met in model.conditions(point).items() if not is_met[0]]:
        raise InputError(f"In `parameters`, {broken[0]}.")
    if model.has_time_of_day:
        raise InputError("`time_of_day` takes its pattern from data, so it cannot be simulated. Remove it.")
    columns.check(length, "returns to simulate")
    columns = columns.aligned(np.arange(length))
    require_regressors(model, columns)
    mean_matrix, volatility_matrix = regressor_matrices(model, columns, length)

    z, score = model.law.draw(rng, length, values)
    if model.leverage and score is None:
        score = normal_score(model.law, {p.name: point[p.name] for p in model.law.parameters}, z)
    process, regimes = model.process.simulate(values, score if model.leverage else None, rng, length)
    log_variance = process + volatility_matrix @ stacked(point, model.volatility_coefficients)[0]
    if log_variance.max() > (700 if model.in_mean or model.measurements else 1000):
        raise InputError("These parameters make the volatility overflow. Lower sigma, or move phi away from 1.")

    returns = np.exp(log_variance / 2) * z
    if model.has_mean:
        ar, ma = model.lags(point)
        returns = errors_of(returns, ar[0], ma[0]) + mean_matrix @ stacked(point, model.mean_coefficients)[0]
        returns += values["in_mean"] * np.exp(log_variance) if model.in_mean else 0.0
    premium = values["in_mean"] * np.exp(log_variance / 2) if model.in_mean else 0.0
    path = SimulatedPath(returns, log_variance, process - values["mu"], z + premium)
    inputs: dict[str, Floats] = {}
    for measurement in model.measurements:
        inputs |= measurement.simulate(values, path, rng)
    return Simulation(returns, log_variance, inputs.get("volume"), inputs.get("realized_variance"), regimes, inputs)
