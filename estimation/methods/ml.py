"""Maximum likelihood, on the grid filter's exact likelihood."""

from estimation.grid.likelihood import SMOOTH
from estimation.methods.base import Method
from estimation.methods.point import maximise
from estimation.problem import Inference, Problem


def infer(problem: Problem) -> Inference:
    return maximise(problem, lambda points: problem.grid.log_likelihood(points, SMOOTH, problem.executor))


METHOD = Method("Maximum likelihood, on the exact likelihood.", infer)
