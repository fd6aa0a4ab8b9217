"""The samplers of the method `mcmc`, by name."""

from volserve.estimation.inference.gibbs import mixture, multi_move, single_move
from volserve.estimation.inference.marginal import sampling
from volserve.estimation.inference.sampler import Sampler

SAMPLERS: dict[str, Sampler] = {
    "marginal": sampling.SAMPLER,
    "marginal_direct": sampling.DIRECT_SAMPLER,
    "single_move": single_move.SAMPLER,
    "mixture": mixture.SAMPLER,
    "multi_move": multi_move.SAMPLER,
}
DEFAULT_SAMPLER = "marginal"
