"""The samplers of the method `mcmc`, by name."""

from estimation.samplers import marginal, mixture, multi_move, single_move
from estimation.samplers.base import Sampler

SAMPLERS: dict[str, Sampler] = {
    "marginal": marginal.SAMPLER,
    "marginal_direct": marginal.DIRECT_SAMPLER,
    "single_move": single_move.SAMPLER,
    "mixture": mixture.SAMPLER,
    "multi_move": multi_move.SAMPLER,
}
DEFAULT_SAMPLER = "marginal"
