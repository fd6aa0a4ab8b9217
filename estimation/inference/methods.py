"""The methods of estimation, by name."""

from dataclasses import dataclass

from volserve.estimation.inference import mcmc
from volserve.estimation.inference.method import Method
from volserve.estimation.inference.point import gmm, log_garch, ml, qml, sem, sml
from volserve.estimation.inference.samplers import SAMPLERS
from volserve.estimation.inference.scope import Scope
from volserve.estimation.model.laws import LAWS

METHODS: dict[str, Method] = {
    "mcmc": mcmc.METHOD,
    "ml": ml.METHOD,
    "qml": qml.METHOD,
    "log_garch": log_garch.METHOD,
    "gmm": gmm.METHOD,
    "sml": sml.METHOD,
    "sem": sem.METHOD,
}


@dataclass(frozen=True)
class Combination:
    """A method and sampler, with a shock law, a choice of leverage and the model parts that it can estimate."""

    method: str
    sampler: str | None
    errors: str
    leverage: bool
    parts: tuple[str, ...]


def combinations() -> list[Combination]:
    """Every model that each method and sampler can estimate."""
    routes: list[tuple[str, str | None, Scope]] = []
    for name, method in METHODS.items():
        routes += [(name, *each) for each in SAMPLERS.items()] if method.bayesian else [(name, None, method)]
    return [
        Combination(method, sampler, errors, leverage, scope.parts)
        for method, sampler, scope in routes
        for errors in scope.laws
        for leverage in ((False, True) if scope.leverage and LAWS[errors].is_general else (False,))
    ]
