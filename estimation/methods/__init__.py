"""The methods of estimation, by name."""

from dataclasses import dataclass

from estimation.methods import mcmc, ml, qml
from estimation.methods.base import Method
from estimation.samplers import SAMPLERS
from estimation.samplers.base import Sampler

METHODS: dict[str, Method] = {"mcmc": mcmc.METHOD, "ml": ml.METHOD, "qml": qml.METHOD}


@dataclass(frozen=True)
class Combination:
    method: str
    sampler: str | None
    errors: str
    leverage: bool


def combinations() -> list[Combination]:
    """Every model that each method and sampler can estimate."""
    routes: list[tuple[str, str | None, Method | Sampler]] = []
    for name, method in METHODS.items():
        routes += [(name, *each) for each in SAMPLERS.items()] if method.bayesian else [(name, None, method)]
    return [
        Combination(method, sampler, errors, leverage)
        for method, sampler, scope in routes
        for errors in scope.laws
        for leverage in ((False, True) if scope.leverage else (False,))
    ]
