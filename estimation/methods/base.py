"""What a method is."""

from collections.abc import Callable
from dataclasses import dataclass

from estimation.laws import LAWS
from estimation.problem import Inference, Problem


@dataclass(frozen=True)
class Method:
    description: str
    infer: Callable[[Problem], Inference]
    # Whether it takes priors and a sampler, which then decides the models that it can estimate.
    bayesian: bool = False
    laws: tuple[str, ...] = tuple(LAWS)
    leverage: bool = True
