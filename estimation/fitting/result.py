"""The result that every method returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from volserve.estimation.forecast.state import FilteredState
from volserve.estimation.numerics.arrays import Floats, Integers
from volserve.estimation.results import Details, Estimate, MarginalLikelihood, Notice, VolatilityPath


@dataclass(frozen=True)
class Fit:
    """An estimated model, in the unit of its returns. It holds no NaN and no infinity."""

    observations: int
    unit: str
    # What was subtracted from the returns.
    mean: float
    # The typical tick of the returns that were read as zeros, and their number.
    tick: float | None
    zero_returns: int
    seed: int
    converged: bool
    warnings: tuple[Notice, ...]
    cpu_seconds: float
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    log_likelihood: float
    log_marginal_likelihood: MarginalLikelihood | None
    details: Details | None
    # Each estimated parameter's draws, shaped (chains, draws per chain); empty where nothing was sampled.
    draws: dict[str, Floats]
    smoothed: VolatilityPath
    filtered: VolatilityPath
    # What the service's forecasts start from. It is no part of the public interface.
    _state: FilteredState = field(repr=False)
    # Returns that a halt or a frozen quote left unseen. The paths have a row for each.
    missing_returns: int = 0
    # Why `auto` chose this model. None for any other.
    model_reason: str | None = field(default=None, kw_only=True)
    # For each row of the paths, its index in the values that were given.
    positions: Integers = field(default_factory=lambda: np.empty(0, np.int64), repr=False)

    @property
    def model(self) -> dict[str, Any]:
        """The fields of a request's `model`, without the further parts that it does not have."""
        return self._state.model.as_dict()
