"""What a parameter is, and the parameters of the volatility process."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from volserve.estimation.model.priors import Beta, InverseGamma, Prior, Uniform
from volserve.estimation.numerics.arrays import Floats


@dataclass(frozen=True)
class Link:
    """An increasing map and its inverse."""

    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


IDENTITY = Link(np.positive, np.positive)
LOG = Link(np.log, np.exp)
FISHER = Link(np.arctanh, np.tanh)
SQUARE = Link(np.square, np.sqrt)


@dataclass(frozen=True)
class Parameter:
    """A parameter's name and range, with what searches and priors need to know of it."""

    name: str
    description: str
    # The closed range over which the engine computes the likelihood.
    lower: float
    upper: float
    # The open range over which the model is defined; a prior must lie within it.
    domain: tuple[float, float]
    # Where searches begin: the first is typical, the others reach for further modes.
    starts: tuple[float, ...]
    # To the scale on which optimisers search and intervals are symmetric.
    search_link: Link
    prior_families: tuple[str, ...]
    default_prior: Prior | None
    # To the quantity that the prior describes.
    prior_link: Link = IDENTITY
    # Where a point estimate stops, if short of the range: beyond it the likelihood is flat.
    search_range: tuple[float, float] | None = None
    # Whether its posterior can have long, curved ridges, which a sampler should trace.
    has_ridges: bool = False
    # The value at which a model is the same as one without this parameter.
    neutral: float | None = None

    @property
    def prior_domain(self) -> Floats:
        """The domain's ends, in the quantity that the prior describes."""
        return self.prior_link.forward(np.array(self.domain, dtype=float))


@lru_cache(maxsize=256)
def mass_in_domain(parameter: Parameter, prior: Prior) -> float:
    """The prior's probability of the parameter's domain. It is below 1 for a normal prior that is truncated."""
    with np.errstate(divide="ignore", over="ignore"):
        below, _ = prior.tails(parameter.prior_domain)
    return float(below[1] - below[0])


def prior_mass(parameter: Parameter, prior: Prior, low: Floats, high: Floats) -> Floats:
    """The prior probability that the parameter lies between `low` and `high`."""
    with np.errstate(divide="ignore"):
        ends = parameter.prior_link.forward(np.clip([low, high], *parameter.domain))
        (below_low, above_low), (below_high, above_high) = map(prior.tails, ends)
    return np.where(below_low < 0.5, below_high - below_low, above_low - above_high) / mass_in_domain(parameter, prior)


MU = Parameter(
    name="mu",
    description="The long-run mean of the log-variance.",
    lower=-200,
    upper=200,
    domain=(-np.inf, np.inf),
    # A search starts mu from the data.
    starts=(0,),
    search_link=IDENTITY,
    prior_families=("normal",),
    default_prior=None,
)
PHI = Parameter(
    name="phi",
    description="The persistence of the log-variance from one period to the next.",
    lower=-0.999999,
    upper=0.999999,
    domain=(-1, 1),
    starts=(0.97, 0.6),
    search_link=FISHER,
    prior_families=("beta", "uniform", "normal"),
    default_prior=Beta(20, 1.5),
    search_range=(-0.999, 0.99999),
)
SIGMA = Parameter(
    name="sigma",
    description="The standard deviation of the shocks to the log-variance. Its prior describes sigma squared.",
    lower=1e-10,
    upper=10,
    domain=(0, np.inf),
    starts=(0.17, 0.7),
    search_link=LOG,
    prior_families=("inverse_gamma", "gamma"),
    default_prior=InverseGamma(2.5, 0.025),
    prior_link=SQUARE,
    search_range=(1e-3, 10),
)
RHO = Parameter(
    name="rho",
    description="Leverage: the correlation of today's return shock with the shock to tomorrow's log-variance.",
    lower=-0.9995,
    upper=0.9995,
    domain=(-1, 1),
    starts=(-0.2,),
    search_link=FISHER,
    prior_families=("uniform", "beta", "normal"),
    default_prior=Uniform(-1, 1),
    search_range=(-0.995, 0.995),
    neutral=0.0,
)
