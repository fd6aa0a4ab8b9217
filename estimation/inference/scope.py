"""What a method and a sampler both declare: the models and the options that they take."""

from collections.abc import Callable
from dataclasses import dataclass

from volserve.estimation.inference.options import MethodOption
from volserve.estimation.inference.problem import Plan
from volserve.estimation.model.laws import general_laws


@dataclass(frozen=True, kw_only=True)
class Scope:
    """The models and the options that a method or a sampler accepts, and a lower bound on its cost."""

    description: str
    laws: tuple[str, ...] = general_laws()
    leverage: bool = True
    # Those of `model.PARTS` that it takes, in any combination.
    parts: tuple[str, ...] = ()
    # Whether it lets the volatility evolve through missing returns. If not, it is given the others alone.
    bridges_missing: bool = False
    options: tuple[MethodOption, ...] = ()
    # Given a plan and the number of returns, raises `InputError` for what the fields above cannot rule out.
    check: Callable[[Plan, int], None] | None = None
    # The least processor time that a plan takes for each return: half of the quickest case measured on a fast core.
    least_nanoseconds: Callable[[Plan], float] = lambda _: 200
