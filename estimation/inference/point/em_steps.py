"""The steps of simulated EM (Mahieu and Schotman, appendix A).

Two redundant parameters speed it up, and leave its limit alone (Liu, Rubin and Wu, 1998): the path gets a mean of its
own, and a loading in the measurement. Each M step folds them back into mu and sigma.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from volserve.estimation.filters.log_square_mixtures import LOG_CHI_SQUARE, MEAN, VARIANCE, flexible_table
from volserve.estimation.filters.theta import GAP_2, MU, NAMES, PHI, SIGMA, thetas_of
from volserve.estimation.inference.gibbs.kernels.expectation import redraw_path
from volserve.estimation.inference.point.coordinates import Coordinates
from volserve.estimation.inference.problem import Problem
from volserve.estimation.model.laws.flexible import shape_of
from volserve.estimation.numerics.arrays import Floats

SWEEPS_PER_STEP = 3
# Days times sweeps in one task.
DAYS_PER_TASK = 100_000


@dataclass
class SimulatedEm:
    """The state of simulated EM: the current theta, and the paths that each E step redraws."""

    problem: Problem
    theta: Floats
    paths: Floats
    generators: list[np.random.Generator]

    @classmethod
    def start(cls, problem: Problem) -> "SimulatedEm":
        """Start from typical values of the parameters, with every path flat at mu."""
        coordinates, count = Coordinates(problem), int(problem.plan.options["paths"])
        theta = thetas_of(coordinates.values(coordinates.starts()[:1]), problem.grid.observations)[0]
        return cls(
            problem, theta, np.full((count, problem.grid.observations.size), theta[MU]), problem.rng.spawn(count)
        )

    def __post_init__(self) -> None:
        free = {NAMES.index(p.name): p.search_range or (p.lower, p.upper) for p in self.problem.plan.free_parameters}
        self._free, self._ranges = list(free), np.array(list(free.values()), float).T
        self._is_flexible = self.problem.plan.model.errors == "flexible"

    def step(self) -> Floats:
        """Take one E step and one M step, and return the new theta.

        theta' = argmax of the mean, over paths and components drawn given theta, of log p(y, h, components | theta')
        """
        mixture = flexible_table(self.theta) if self._is_flexible else LOG_CHI_SQUARE[3]
        measurement, transition = self._expect(mixture)
        theta = self.theta.copy()
        centre = self._fit_process(theta, *transition)
        loading, offsets, variances = self._fit_measurement(measurement, mixture)
        theta[SIGMA] *= abs(loading)
        if self._is_flexible:
            shape, excess = shape_of(-np.maximum.accumulate(-offsets), np.sqrt(variances))
            theta[GAP_2:], theta[MU] = list(shape.values()), theta[MU] + excess + loading * centre
        else:
            theta[MU] += offsets[0] - mixture[MEAN, 0] + loading * centre
        theta[self._free] = np.clip(theta[self._free], *self._ranges)
        self.paths[:] = theta[MU] + loading * (self.paths - self.theta[MU] - centre)
        self.theta = theta
        return theta

    def _expect(self, mixture: Floats) -> tuple[Floats, Floats]:
        log_squares, count = self.problem.grid.observations.log_squares, len(self.paths)
        per_task = max(DAYS_PER_TASK // (SWEEPS_PER_STEP * log_squares.size), 1)

        def redraw(first: int) -> list[tuple[Floats, Floats]]:
            chosen = range(count)[first : first + per_task]
            return [
                redraw_path(mixture, log_squares, self.theta, self.paths[k], SWEEPS_PER_STEP, self.generators[k])
                for k in chosen
            ]

        firsts = range(0, count, per_task)
        parts = self.problem.executor.map(redraw, firsts) if len(firsts) > 1 else [redraw(0)]
        measurement, transition = (
            np.mean(each, axis=0) for each in zip(*(sums for part in parts for sums in part), strict=True)
        )
        return measurement, transition

    def _fit_process(self, theta: Floats, pairs: Floats, first: Floats) -> float:
        """The exact likelihood of an AR(1), one parameter after another. Gives its mean."""
        phi, steps, centre = theta[PHI], pairs[0, 0], 0.0
        if MU in self._free:
            centre = ((1 + phi) * first[0, 1] + pairs[0, 2] - phi * pairs[0, 1]) / (1 + phi + steps * (1 - phi))

        def moment(sums: Floats, i: int, j: int) -> float:
            return float(sums[i, j] - centre * (sums[0, i] + sums[0, j]) + centre**2 * sums[0, 0])

        all_days, inner_days = moment(first, 1, 1) + moment(pairs, 2, 2), moment(pairs, 1, 1) - moment(first, 1, 1)
        products = moment(pairs, 1, 2)
        if PHI in self._free:
            edge, variance = 1 - 1e-15, theta[SIGMA] ** 2
            theta[PHI] = phi = optimize.brentq(
                lambda x: products - x * inner_days - variance * x / (1 - x * x), -edge, edge
            )
        if SIGMA in self._free:
            theta[SIGMA] = math.sqrt((all_days - 2 * phi * products + phi * phi * inner_days) / (steps + 1))
        return float(centre)

    def _fit_measurement(self, sums: Floats, mixture: Floats) -> tuple[float, Floats, Floats]:
        """Regress the log squares on the path, for its loading and each component's mean and variance."""
        (n, x, y), (xx, xy), yy = sums[:, 0].T, sums[:, 1, 1:].T, sums[:, 2, 2]
        means, variances = mixture[MEAN], mixture[VARIANCE]
        # A column for each mean that moves, and then the loading's.
        moving = np.eye(n.size) if self._is_flexible else np.ones((n.size, int(MU in self._free)))
        normal = np.block(
            [
                [(moving.T * n / variances) @ moving, (moving.T @ (x / variances))[:, None]],
                [(x / variances) @ moving, xx @ (1 / variances)],
            ]
        )
        gradient = np.append(moving.T @ ((y - x - n * means) / variances), (xy - xx - x * means) @ (1 / variances))
        count = gradient.size - (SIGMA not in self._free)
        changes = np.zeros(gradient.size)
        changes[:count] = np.linalg.solve(normal[:count, :count] + 1e-12 * np.eye(count), gradient[:count])
        loading, means = 1 + changes[-1], means + moving @ changes[:-1]
        scatter = yy - 2 * loading * xy + loading**2 * xx - 2 * means * (y - loading * x) + n * means**2
        return float(loading), means, np.where(n > 1, scatter / np.maximum(n, 1), variances)
