"""Maximum likelihood, on the grid filter's exact likelihood."""

from functools import partial

from estimation.grid.likelihood import FAST, SMOOTH
from estimation.methods.base import Method
from estimation.methods.point import maximise
from estimation.problem import Inference, Problem


def infer(problem: Problem) -> Inference:
    smooth, fast = (partial(problem.grid.log_likelihood, accuracy=a, executor=problem.executor) for a in (SMOOTH, FAST))
    return maximise(problem, smooth, rough_log_likelihood=fast)


METHOD = Method("Maximum likelihood, on the exact likelihood.", infer)
