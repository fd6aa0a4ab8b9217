"""Simulates returns from a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import signal

from volserve.estimation.data.columns import NO_COLUMNS, Columns
from volserve.estimation.errors import InputError
from volserve.estimation.filters.grid.tables import normal_score
from volserve.estimation.model.design import regressor_matrices
from volserve.estimation.model.mean import errors_of, stacked
from volserve.estimation.model.processes import SWITCHING, TWO_FACTOR, high_share
from volserve.estimation.model.requirements import require_regressors
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class Simulation:
    returns: Floats
    log_variance: Floats
    # Where the model has them. The volume has no trend; a normal one can fall below 0, and is then given as 0.
    volume: Floats | None = None
    realized_variance: Floats | None = None
    high_regime: Floats | None = None


def simulate(
    model: Model, parameters: Mapping[str, float], length: int, rng: np.random.Generator, columns: Columns = NO_COLUMNS
) -> Simulation:
    """The log-variance starts from its stationary law. Without a modelled mean, the returns' is zero."""
    values = model.checked_values(parameters, "parameters")
    if missing := [name for name in model.parameter_names if name not in values]:
        raise InputError(f"`parameters` lacks {', '.join(missing)}. Give a value for each parameter of the model.")
    if length < 1:
        raise InputError(f"`length` must be at least 1, not {length}.")
    point = {name: np.array([value]) for name, value in values.items()}
    if broken := [condition for condition, is_met in model.conditions(point).items() if not is_met[0]]:
        raise InputError(f"In `parameters`, {broken[0]}.")
    columns.check(length, "returns to simulate")
    columns = columns.aligned(np.arange(length))
    require_regressors(model, columns)
    mean_matrix, volatility_matrix = regressor_matrices(model, columns, length)

    z, score = model.law.draw(rng, length, values)
    if model.leverage and score is None:
        score = normal_score(model.law, {p.name: point[p.name] for p in model.law.parameters}, z)
    process = _factors(model, values, score if model.leverage else None, rng, length)
    regimes = _regimes(values, float(high_share(point)[0]), rng, length) if model.volatility == SWITCHING else None
    process = process if regimes is None else process + values["shift"] * regimes
    log_variance = process + volatility_matrix @ stacked(point, model.volatility_coefficients)[0]
    if log_variance.max() > (700 if model.in_mean or model.measurements else 1000):
        raise InputError("These parameters make the volatility overflow. Lower sigma, or move phi away from 1.")

    returns = np.exp(log_variance / 2) * z
    if model.has_mean:
        ar, ma = model.lags(point)
        returns = errors_of(returns, ar[0], ma[0]) + mean_matrix @ stacked(point, model.mean_coefficients)[0]
        returns += values["in_mean"] * np.exp(log_variance) if model.in_mean else 0.0
    volume = _volume(values, np.exp(process - values["mu"]), rng) if model.volume else None
    realized = None
    if model.realized_variance:
        realized = np.exp(values["rv_bias"] + log_variance + values["rv_sd"] * rng.standard_normal(length))
    return Simulation(returns, log_variance, volume, realized, regimes)


def _factors(
    model: Model, values: Mapping[str, float], score: Floats | None, rng: np.random.Generator, length: int
) -> Floats:
    """h, and any second factor. Both shocks load on e, and yet are uncorrelated."""
    own, rho = rng.standard_normal(length), values.get("rho", 0.0)
    shocks = own.copy()
    if score is not None:
        shocks[1:] = rho * score[:-1] + math.sqrt(1 - rho**2) * own[1:]
    total = values["mu"] + _autoregression(values["phi"], values["sigma"], shocks)
    if model.volatility != TWO_FACTOR:
        return total
    shocks = rng.standard_normal(length)
    if score is not None:
        fast = values["rho_fast"]
        offset = -rho * fast / math.sqrt(1 - rho**2)
        shocks[1:] = fast * score[:-1] + offset * own[1:] + math.sqrt(1 - fast**2 - offset**2) * shocks[1:]
    return total + _autoregression(values["phi_fast"], values["sigma_fast"], shocks)


def _autoregression(phi: float, sigma: float, shocks: Floats) -> Floats:
    shocks[0] /= math.sqrt(1 - phi**2)
    return signal.lfilter([sigma], [1, -phi], shocks)


def _regimes(values: Mapping[str, float], share: float, rng: np.random.Generator, length: int) -> Floats:
    """Spells of geometric length, in turn."""
    regimes, start, is_high = np.empty(length), 0, rng.uniform() < share
    while start < length:
        spell = int(rng.geometric(1 - values["stay_high" if is_high else "stay_low"]))
        regimes[start : start + spell], start, is_high = is_high, start + spell, not is_high
    return regimes


def _volume(values: Mapping[str, float], information: Floats, rng: np.random.Generator) -> Floats:
    mean, sd = values["volume_mean"], values["volume_sd"]
    if "volume_base" not in values:
        return np.maximum(rng.normal(mean * information, sd * np.sqrt(information)), 0)
    unit = sd**2 / (mean + values["volume_base"])
    counts = rng.poisson(np.minimum((values["volume_base"] + mean * information) / unit, 1e18))
    return unit * counts.astype(float)
