"""The scales on which the point estimators search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Points
from estimation.parameters import Parameter
from estimation.problem import Problem
from estimation.search import starting_values

DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class Coordinates:
    """The free parameters, each on its search scale; mu is relative to the log sample variance."""

    problem: Problem

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.problem.plan.free_parameters

    def values(self, points: Floats) -> dict[str, Floats]:
        free = {p.name: p.search_link.inverse(column) for p, column in zip(self.parameters, points.T, strict=True)}
        if "mu" in free:
            free["mu"] += self.problem.grid.observations.log_variance
        return self.problem.plan.complete(free)

    def bounds(self) -> Floats:
        ranges = [p.search_link.forward(np.array(p.search_range or (p.lower, p.upper), float)) for p in self.parameters]
        return np.array(ranges).T

    def starts(self) -> Floats:
        plan, rows = self.problem.plan, []
        for start in starting_values(self.parameters):
            values = plan.complete({name: np.array([float(value)]) for name, value in start.items()})
            level = self.problem.grid.observations.log_squares.mean() - plan.model.law.mean_log_square(values)
            values["mu"] = np.atleast_1d(level)
            rows.append([p.search_link.forward(values[p.name])[0] for p in self.parameters])
        return np.array(rows)

    def gradient(self, function: Callable[[Points], Floats], point: Floats) -> Floats:
        """Of a function whose first axis runs over the points given; here it runs over the coordinates."""
        offsets = DIFFERENCE_STEP * np.eye(point.size)
        difference = function(self.values(point + offsets)) - function(self.values(point - offsets))
        return difference / (2 * DIFFERENCE_STEP)
