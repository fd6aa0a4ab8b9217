"""The scales on which the point estimators search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volserve.estimation.inference.problem import Problem
from volserve.estimation.inference.starting import starting_values
from volserve.estimation.model.parameters import MU, Parameter
from volserve.estimation.numerics.arrays import Floats, Points

DIFFERENCE_STEP = 1e-5
# For the parameters that the data measure.
FARTHEST = 200.0


@dataclass(frozen=True)
class Coordinates:
    """The free parameters, each on its search scale. Those that carry a unit are measured by the data's."""

    problem: Problem

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.plan.free_parameters

    @cached_property
    def frame(self) -> Floats:
        """Each coordinate's origin and unit, on the search scale."""
        data = self.problem.grid.observations
        frames = {name: (each.mean, each.sd) for name, each in (data.design.scales if data.design else {}).items()}
        frames["mu"] = data.log_variance, 1.0
        return np.array([frames.get(parameter.name, (0.0, 1.0)) for parameter in self.parameters]).T

    def values(self, points: Floats) -> dict[str, Floats]:
        """Every parameter's values at these rows of coordinates, the fixed parameters included."""
        columns = zip(self.parameters, (self.frame[0] + self.frame[1] * points).T, strict=True)
        return self.problem.plan.complete({p.name: p.search_link.inverse(column) for p, column in columns})

    def bounds(self) -> Floats:
        """The lowest and the highest value of each coordinate, as two rows."""
        return np.array([self._range(parameter) for parameter in self.parameters]).T

    def _range(self, parameter: Parameter) -> Floats:
        if parameter.default_prior is None:
            return np.array([-FARTHEST, FARTHEST])
        return parameter.search_link.forward(
            np.array(parameter.search_range or (parameter.lower, parameter.upper), float)
        )

    def starts(self) -> Floats:
        """A row for each start of a search, with mu set to match the mean of the log squared returns."""
        plan, grid, rows = self.problem.plan, self.problem.grid, []
        for start in starting_values(self.problem):
            values = plan.complete({name: np.array([float(value)]) for name, value in start.items()})
            level = grid.observations.log_squares.mean() - grid.level_above_mu(values)
            row = np.array([p.search_link.forward(values[p.name])[0] for p in self.parameters]) - self.frame[0]
            rows.append(np.where([p is MU for p in self.parameters], level, row / self.frame[1]))
        return np.array(rows)

    def gradient(self, function: Callable[[Points], Floats], point: Floats) -> Floats:
        """The derivatives of a function of the parameters at a point, by central differences.

        The first axis of the function's result runs over the points given, and that of this result over the
        coordinates.
        """
        offsets = DIFFERENCE_STEP * np.eye(point.size)
        difference = function(self.values(point + offsets)) - function(self.values(point - offsets))
        return difference / (2 * DIFFERENCE_STEP)
