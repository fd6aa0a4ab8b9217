"""The samplers of the method `mcmc`, by name."""

from estimation.samplers import marginal
from estimation.samplers.base import Sampler

SAMPLERS: dict[str, Sampler] = {"marginal": Sampler(marginal.sample)}
DEFAULT_SAMPLER = "marginal"
