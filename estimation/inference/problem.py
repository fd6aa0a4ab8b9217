"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np

from volserve.estimation.filters.grid.likelihood import GridModel
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.priors import Prior
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.numerics.execution import Executor
from volserve.estimation.results import Details, Estimate, MarginalLikelihood, Notice, VolatilityPath


@dataclass(frozen=True)
class Plan:
    """A fit's options with every default resolved; None or empty where the method has no use for one."""

    model: Model
    method: str
    sampler: str | None
    draws: int | None
    chains: int | None
    seed: int
    priors: dict[str, Prior]
    fixed: dict[str, float]
    options: dict[str, int | str] = field(default_factory=dict)

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.model.parameters if parameter.name not in self.fixed)

    @property
    def sweeps(self) -> int:
        """A sampler's steps over all chains, with those that it discards."""
        return (self.draws or 0) + (self.chains or 0) * int(self.options.get("burn_in", 0))

    def complete(self, free: Points) -> dict[str, Floats]:
        """Values of the free parameters, joined by the fixed ones."""
        count = max((values.size for values in free.values()), default=1)
        return {**{name: np.full(count, value) for name, value in self.fixed.items()}, **free}


@dataclass(frozen=True)
class Problem:
    """All that a method needs: the data and their likelihood, the plan, random numbers and threads."""

    grid: GridModel
    plan: Plan
    rng: np.random.Generator
    executor: Executor
    # A backtest's fits need no path, evidence or tests.
    estimates_only: bool = False


@dataclass(frozen=True)
class Inference:
    """What a method found out about the parameters that are not fixed."""

    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    converged: bool
    warnings: tuple[Notice, ...] = ()
    log_marginal_likelihood: MarginalLikelihood | None = None
    draws: dict[str, Floats] = field(default_factory=dict)
    # For a point estimator: draws from its approximate sampling law, which carry its uncertainty into forecasts.
    approximate_draws: dict[str, Floats] = field(default_factory=dict)
    # From a method that finds the path itself, in place of the grid's.
    smoothed: VolatilityPath | None = None
    details: Details | None = None
