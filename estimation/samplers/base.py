"""What a sampler gives to the method `mcmc`."""

from collections.abc import Callable
from dataclasses import dataclass

from estimation.arrays import Floats
from estimation.laws import LAWS
from estimation.problem import Problem
from estimation.results import MarginalLikelihood
from estimation.samplers.diagnostics import ChainDiagnostics


@dataclass(frozen=True)
class Chains:
    # Exact, equally weighted draws of each free parameter, shaped (chains, draws per chain).
    draws: dict[str, Floats]
    diagnostics: dict[str, ChainDiagnostics]
    log_marginal_likelihood: MarginalLikelihood | None
    # Reasons of the sampler's own not to trust the draws.
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sampler:
    sample: Callable[[Problem], Chains]
    laws: tuple[str, ...] = tuple(LAWS)
    leverage: bool = True
