"""Simulated maximum likelihood (Asai, 3.E). Every value of the parameters meets the same random numbers."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from volserve.estimation.errors import InputError
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.point.importance import log_weights
from volserve.estimation.inference.point.maximising import maximise, with_simulation_errors
from volserve.estimation.inference.problem import Inference, Plan, Problem
from volserve.estimation.numerics.arrays import Floats, Points, Reals
from volserve.estimation.numerics.normal_mixtures import effective_size
from volserve.estimation.results import Details, Estimate

PATHS = MethodOption("paths", "The simulated paths.", 256, choices=tuple(2**power for power in range(6, 14)))
MOST_NUMBERS = 2**26
# Fresh random numbers show how much the estimates owe to those used.
REPEATS = 8
FEWEST_EFFECTIVE_PATHS = 5


def infer(problem: Problem) -> Inference:
    """Maximise the simulated likelihood (Danielsson and Richard, 1993), and measure its simulation error.

    L(theta) = the mean of p(y, h | theta) / q(h | theta), over paths h drawn from q
    """
    data, executor = problem.grid.observations, problem.executor
    sizes = np.exp(data.log_squares / 2)

    def draw() -> Reals:
        return problem.rng.standard_normal((data.size, int(problem.plan.options["paths"]) // 2), np.float32)

    def weights(normals: Reals, points: Points) -> Floats:
        rows, found = zip(points["mu"] - data.log_variance, points["phi"], points["sigma"], strict=True), []
        for each in executor.map(lambda row: log_weights(sizes, row[0], row[1], row[2], normals), rows):
            found.append(each)
            executor.advance(1)
        return np.array(found)

    def log_likelihood(normals: Reals, points: Points) -> Floats:
        found = weights(normals, points)
        return special.logsumexp(found, axis=1) - math.log(found.shape[1]) - data.size * data.log_variance / 2

    normals = draw()
    with executor.stage(0.8):
        found = maximise(problem, partial(log_likelihood, normals))
    values, moves = [float(log_likelihood(normals, found.values)[0])], []
    effective = effective_size(special.softmax(weights(normals, found.values)[0]))
    with executor.stage(1.0, steps=REPEATS * (2 * found.point.size + 1)):
        for _ in range(REPEATS):
            normals = draw()
            values.append(float(log_likelihood(normals, found.values)[0]))
            moves.append(found.covariance @ found.coordinates.gradient(partial(log_likelihood, normals), found.point))

    figures = {
        "simulated_log_likelihood": Estimate(values[0], mcse=float(np.std(values, ddof=1))),
        "effective_paths": Estimate(effective),
    }
    # The fresh moves scatter around this run's own error, which so counts once.
    errors = np.std([np.zeros(found.point.size), *moves], axis=0, ddof=1)
    doubt = f"only {effective:.1f} paths carry the weight" if effective < FEWEST_EFFECTIVE_PATHS else None
    return replace(with_simulation_errors(found, errors, doubt), details=Details(figures))


def _check(plan: Plan, size: int) -> None:
    if size * int(plan.options["paths"]) > MOST_NUMBERS:
        raise InputError(
            f"`options.paths` times the {size:,} returns may be at most {MOST_NUMBERS:,}. Ask for fewer paths."
        )


METHOD = Method(
    infer,
    description="Simulated maximum likelihood, by Danielsson and Richard's accelerated Gaussian importance sampler.",
    laws=("normal",),
    leverage=False,
    options=(PATHS,),
    check=_check,
    least_nanoseconds=lambda plan: 80 * int(plan.options["paths"]),
)
