"""The description of a method of estimation."""

from collections.abc import Callable
from dataclasses import dataclass

from volserve.estimation.inference.problem import Inference, Problem
from volserve.estimation.inference.scope import Scope


@dataclass(frozen=True)
class Method(Scope):
    """A method of estimation: the function that runs it, and the models and options that it takes."""

    infer: Callable[[Problem], Inference]
    # Whether it takes priors and a sampler, which then decides the models that it can estimate.
    bayesian: bool = False
    # Whether it fits something other than the exact likelihood, against which its estimates are then checked.
    approximate: bool = False
