"""What a sampler gives to the method `mcmc`."""

from collections.abc import Callable
from dataclasses import dataclass

from volserve.estimation.inference.convergence import ChainDiagnostics
from volserve.estimation.inference.problem import Problem
from volserve.estimation.inference.scope import Scope
from volserve.estimation.numerics.arrays import Floats
from volserve.estimation.results import Details, MarginalLikelihood, Notice, VolatilityPath


@dataclass(frozen=True)
class Chains:
    """A sampler's draws, with their diagnostics and whatever else it estimated on the way."""

    # Exact, equally weighted draws of each free parameter, shaped (chains, draws per chain).
    draws: dict[str, Floats]
    diagnostics: dict[str, ChainDiagnostics]
    log_marginal_likelihood: MarginalLikelihood | None
    # Reasons of the sampler's own not to trust the draws.
    doubts: tuple[str, ...] = ()
    # What to do if they have not converged.
    advice: str = "Raise `draws`, or try a simpler model or firmer priors."
    warnings: tuple[Notice, ...] = ()
    # From a sampler that draws the path itself.
    smoothed: VolatilityPath | None = None
    details: Details | None = None
    # In standard deviations: the error of a mean that all draws share, and that their ESS cannot show.
    shared_error: float = 0.0


@dataclass(frozen=True)
class Sampler(Scope):
    """An MCMC sampler: the function that runs it, and the models and options that it takes."""

    sample: Callable[[Problem], Chains]
    default_draws: int = 4000
