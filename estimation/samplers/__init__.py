"""The samplers of the method `mcmc`, by name."""

from estimation.samplers import marginal
from estimation.samplers.base import Sampler

SAMPLERS: dict[str, Sampler] = {
    "marginal": Sampler(marginal.sample),
    "marginal_direct": Sampler(marginal.sample_directly),
}
DEFAULT_SAMPLER = "marginal"
