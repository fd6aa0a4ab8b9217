"""The likelihood of many parameter draws: each on its own grid, and as deep as it needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.filters.grid.days import Days, read_days
from volserve.estimation.filters.grid.filters import FILTERS, Filter, Pass
from volserve.estimation.filters.grid.forward import log_likelihoods
from volserve.estimation.filters.grid.tables import tabulate
from volserve.estimation.filters.observations import Observations
from volserve.estimation.model.mean import stacked
from volserve.estimation.model.specification import Model
from volserve.estimation.numerics.arrays import Floats, Points, Reals
from volserve.estimation.numerics.execution import Executor

FLOAT32, FLOAT64 = np.empty(0, np.float32), np.empty(0, np.float64)
# In h: the observation density is resolved at this spacing, however large sigma is.
WIDEST_SPACING = 0.5
# What the trapezoid rule may add to the log-likelihood of a whole series.
QUADRATURE_ERROR = 1e-3
# Observations times draws in one kernel call: some tens of milliseconds.
STEPS_PER_CALL, MAX_DRAWS_PER_CALL = 200_000, 64
UNREACHABLE = (
    "The returns are too improbable under these parameters for their likelihood to be computed. "
    "Check that fixed values and priors are in the unit of the returns (mu is near the log of their variance), "
    "or allow a larger sigma or heavier tails."
)


@dataclass(frozen=True)
class Accuracy:
    """The numerical settings of the grid filter: its truncation, its precision, and its two step sizes."""

    # Truncation depths and precisions, which are tried in turn until the truncation error is small.
    passes: tuple[tuple[float, Reals], ...]
    spacing_factor: float
    table_step: float
    # For a law with a cusp, both steps are divided by this.
    cusp_refinement: float = 1.0


_DEEP_PASSES = ((90.0, FLOAT64), (250.0, FLOAT64), (600.0, FLOAT64))
# For sampling: within about 0.01 of the log-likelihood.
FAST = Accuracy(((19.0, FLOAT32), (28.0, FLOAT32), (42.0, FLOAT32), *_DEEP_PASSES), 1.0, 1 / 8)
# For sampling where the density has a cusp away from 0, as a Skew-GED with nu below 1 has.
FINE = Accuracy(FAST.passes, 0.35, 1 / 64)
# Smooth enough in the parameters for finite differences.
SMOOTH = Accuracy(((32.0, FLOAT64), *_DEEP_PASSES), 0.85, 1 / 16)
# For a figure that is reported.
EXACT = Accuracy(((45.0, FLOAT64), *_DEEP_PASSES), 0.7, 1 / 32, cusp_refinement=2.0)


@dataclass(frozen=True)
class GridModel:
    """A model with its observations, whose likelihood the grid filter computes."""

    model: Model
    observations: Observations

    def log_likelihood(self, points: Points, accuracy: Accuracy, executor: Executor) -> Floats:
        """log p(y | theta) = sum_t log p(y_t | y_1..y_{t-1}, theta) for each draw, with h integrated out.

        It is NaN where even the deepest pass cannot follow the data, which takes absurd parameters.
        """
        count = points["mu"].size
        per_call = min(max(STEPS_PER_CALL // self.observations.size, 1), MAX_DRAWS_PER_CALL)
        per_call = executor.even_share(count, per_call)

        def evaluate(start: int) -> Floats:
            return self._evaluate({name: v[start : start + per_call] for name, v in points.items()}, accuracy)

        results, done = np.empty(count), 0
        for part in executor.map(evaluate, range(0, count, per_call)):
            results[done : done + part.size] = part
            done += part.size
            executor.advance(part.size)
        return results + self.observations.log_constant

    def _evaluate(self, points: Points, accuracy: Accuracy) -> Floats:
        if not self.model.is_basic:
            return self._evaluate_each(points, accuracy)
        data, tables, draws = self.observations, self.tables(points, accuracy), self.draws(points, accuracy)
        results, open_ = np.empty(len(draws)), np.arange(len(draws))
        for depth, like in accuracy.passes:
            found = log_likelihoods(Days(data.kinds, data.levels), tables, draws, self.depth(depth), like)
            results[open_], failed = found, np.isnan(found)
            if not failed.any():
                break
            open_, draws, tables = open_[failed], draws[failed], tables[failed] if len(tables) > 1 else tables
        return results

    def _evaluate_each(self, points: Points, accuracy: Accuracy) -> Floats:
        """Each draw reads the days in its own way. One that breaks the model's conditions has no likelihood."""
        admitted = np.flatnonzero(self.model.admits(points))
        results, points = np.full(points["mu"].size, -np.inf), {name: v[admitted] for name, v in points.items()}
        if admitted.size:
            tables, draws = self.tables(points, accuracy), self.draws(points, accuracy)
            for index, place in enumerate(admitted):
                table = tables[min(index, len(tables) - 1)]
                days, constant = read_days(self.observations, single(points, index), table)
                found = map(self.filter.log_likelihood, self.passes(days, table, draws[index], accuracy))
                value = next((each for each in found if not math.isnan(each)), math.nan)
                results[place] = value + constant - self.observations.log_constant
        return results

    @property
    def filter(self) -> Filter:
        """The filter for the process's kind of hidden state."""
        return FILTERS[self.model.process.hidden_state]

    def passes(self, days: Days, table: Floats, draw: Floats, accuracy: Accuracy) -> Iterator[Pass]:
        """The passes to try for one draw, from the cheapest to the deepest."""
        return (Pass(days, table, draw, self.depth(depth), like) for depth, like in accuracy.passes)

    def skip_failing_passes(self, point: Points, accuracy: Accuracy) -> Accuracy:
        """A crash defeats the shallow passes for nearly all parameters, so begin where one typical draw succeeds."""
        for first in range(len(accuracy.passes) - 1):
            if np.isfinite(self._evaluate(point, replace(accuracy, passes=accuracy.passes[first : first + 1]))[0]):
                return replace(accuracy, passes=accuracy.passes[first:])
        return replace(accuracy, passes=accuracy.passes[-1:])

    def level_above_mu(self, points: Points) -> Floats | float:
        """Roughly by how much the mean of log y^2 exceeds mu."""
        excess, design = (
            self.model.law.mean_log_square(points) + self.model.process.mean_offset(points),
            self.observations.design,
        )
        if design and self.model.volatility_coefficients:
            return excess + stacked(points, self.model.volatility_coefficients) @ design.volatility_matrix.mean(axis=0)
        return excess

    def depth(self, nominal: float) -> float:
        """The truncation depth for this series. Each day adds to the error, so a long series needs a greater one."""
        return nominal + max(math.log(self.observations.size / 3000), -2)

    def _refinement(self, accuracy: Accuracy) -> float:
        return accuracy.cusp_refinement if self.model.law.has_cusp else 1.0

    def tables(self, points: Points, accuracy: Accuracy) -> Floats:
        """The table of the shock law for each draw, or a single one if the law has no parameters."""
        law = self.model.law
        shape = {parameter.name: points[parameter.name] for parameter in law.parameters}
        return tabulate(
            law,
            shape,
            self.model.leverage,
            self.observations.intervals,
            accuracy.table_step / self._refinement(accuracy),
        )

    def draws(self, points: Points, accuracy: Accuracy) -> Floats:
        """The rows that describe each draw to a kernel."""
        sigma = points["sigma"]
        rho = points["rho"] if self.model.leverage else np.zeros_like(sigma)
        # With nodes r standard deviations of a step apart, the trapezoid rule errs by 2 exp(-2 pi^2 / r^2) a day.
        ratio = math.pi * math.sqrt(2 / math.log(2 * max(self.observations.size, 1000) / QUADRATURE_ERROR))
        widest = WIDEST_SPACING * self.model.law.smooth_scale(points)
        narrowness = np.hypot(1 / (ratio * self.model.process.step_sd(points, rho)), 1 / widest)
        if self.observations.design and self.model.measurements:
            narrowness = np.hypot(narrowness, self.observations.design.measurement_precision(points) / ratio)
        spacing = accuracy.spacing_factor / self._refinement(accuracy) / narrowness
        # Rounding removes the trace that the unit leaves in the last bits.
        mu = np.round((points["mu"] - self.observations.log_variance) * 2**32) / 2**32
        further = [points[p.name] for p in self.model.process_parameters]
        return np.column_stack([mu, points["phi"], sigma, rho, spacing, *further])


def single(points: Points, index: int) -> dict[str, Floats]:
    """One draw of `points`, as arrays of length 1."""
    return {name: values[index : index + 1] for name, values in points.items()}
