"""The log-GARCH form with a modelled mean or with regressors in the volatility (Asai, 3.5).

The recursion reads log e_t^2, so the quasi-likelihood has a spike wherever the mean's parameters bring a residual to
zero. Those spikes hold no information: under symmetric shocks, the part of the score that passes through them has the
mean 0, and no finite variance. So the recursion reads the residuals of the round before, and the rounds go on until
the residuals settle. The result is a root of the joint score less that part, to which the sandwich applies.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.filters.observations import SMALLEST_SIZE, Observations, mean_log_square
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.model.mean import lag_coefficients
from volserve.estimation.model.parameters import MU
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Estimate, Notice

# In standard errors of a mean. Averaging log e_t^2 so far to each side lets the rounds settle; its bias is O(1 / T).
SMOOTHING = 2.0
# The sandwich takes a coefficient's error from the days that bear on it. A dummy for one day would get almost none.
FEWEST_DAYS = 20


@dataclass(frozen=True)
class LogSquares:
    """The shocks' log squares, in units of the returns' variance."""

    data: Observations
    plan: Plan
    # What the recursion reads, and the residuals that it was made from.
    held: Floats
    residuals: Floats

    @classmethod
    def of(cls, problem: Problem) -> "LogSquares":
        """The log squares for the first round, in which every free coefficient is 0."""
        data, plan = problem.grid.observations, problem.plan
        plain = cls(data, plan, data.log_squares, np.empty(0))
        first = plan.complete({parameter.name: np.zeros(1) for parameter in plan.free_parameters})
        # Fixed lags can rule out zeros for the others. Then the first round reads the returns themselves.
        return plain.holding(first) if plan.model.admits(first)[0] else replace(plain, residuals=np.zeros(data.size))

    @property
    def can_move(self) -> bool:
        model = self.plan.model
        movers = model.mean_coefficients + lag_coefficients("ar", model.ar) + lag_coefficients("ma", model.ma)
        return any(parameter in movers for parameter in self.plan.free_parameters)

    def holding(self, point: Points) -> "LogSquares":
        """A copy in which the recursion reads this point's residuals. A zero return stands for its interval."""
        if not (design := self.data.design):
            return self
        residuals, unit = design.shocks(point), math.exp(self.data.log_variance / 2)
        least = SMOOTHING * np.abs(residuals).mean() / math.sqrt(residuals.size) * self.can_move
        reach = np.maximum(np.maximum(design.ticks / 2, least), 1e-7 * np.abs(residuals) + SMALLEST_SIZE * unit)
        held = mean_log_square((residuals[:, None] + np.outer(reach, [-1, 1])) / unit)
        return replace(self, held=held, residuals=residuals)

    def distance_from(self, other: "LogSquares", log_variances: Floats) -> float:
        """The distance between the two rounds' fitted means, in standard errors of the mean's parameters."""
        return math.sqrt(np.square(self.residuals - other.residuals) @ np.exp(-log_variances - self.data.log_variance))

    def rows(self, points: Points) -> Iterator[tuple[Floats, Floats | float]]:
        """For each point: its own log squares, which are NaN if the model rules it out, and its offsets."""
        design = self.data.design
        for k, is_admitted in enumerate(self.plan.model.admits(points)):
            if not design or not is_admitted:
                yield self.held if is_admitted else self.held * np.nan, 0.0
                continue
            point = {name: values[k : k + 1] for name, values in points.items()}
            squares = design.shocks(point) ** 2 + design.ticks**2 / 12
            yield np.log(squares + 1e-300) - self.data.log_variance, design.log_variance_offsets(point)


def without_thin_errors(inference: Inference, problem: Problem) -> Inference:
    """Drop the standard errors of the coefficients that rest on too few days, and warn of it."""
    if not (design := problem.grid.observations.design):
        return inference
    model, free = problem.plan.model, problem.plan.free_parameters
    equations = (
        zip(model.mean_coefficients, design.mean_matrix.T, strict=True),
        zip(
            (MU, *model.volatility_coefficients),
            [np.ones(design.returns.size), *design.volatility_matrix.T],
            strict=True,
        ),
    )
    thin = [name for each in equations for name in _thin({p.name: column for p, column in each if p in free})]
    if not thin:
        return inference
    message = (
        f"Fewer than {FEWEST_DAYS} returns bear on {', '.join(thin)}, too few for log_garch to give a standard error. "
        "Forecasts understate that uncertainty. Use mcmc or ml."
    )
    bare = {name: Estimate(inference.parameters[name].estimate) for name in thin}
    warnings = (*inference.warnings, Notice("errors_understated", message))
    return replace(inference, parameters=inference.parameters | bare, warnings=warnings)


def _thin(columns: dict[str, Floats]) -> list[str]:
    """By the effective number of days in each coefficient's least-squares variance."""
    if not columns:
        return []
    shares = np.linalg.pinv(np.column_stack([each / np.linalg.norm(each) for each in columns.values()])) ** 2
    days = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
    return [name for name, count in zip(columns, days, strict=True) if count < FEWEST_DAYS]
