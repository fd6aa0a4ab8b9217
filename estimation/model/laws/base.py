"""What the engine needs to know of a shock law."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from volserve.estimation.model.parameters import Parameter
from volserve.estimation.numerics.arrays import Floats, Points

MEAN_LOG_CHI_SQUARE = -float(np.euler_gamma + np.log(2))
VARIANCE_LOG_CHI_SQUARE = np.pi**2 / 2


@dataclass(frozen=True)
class ScoreMoments:
    """The law, given z, of the standard normal e through which z moves the volatility."""

    mean: Floats
    variance: Floats
    third_cumulant: Floats


class ShockLaw(ABC):
    """A law for z with mean 0 and variance 1. Shape parameters broadcast against z."""

    name: ClassVar[str]
    # Its name for people.
    label: ClassVar[str]
    description: ClassVar[str]
    # Whether the grid filter's methods estimate it, with or without leverage. If not, only methods that name it do.
    is_general: ClassVar[bool] = True
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    symmetric: ClassVar[bool] = True
    # Whether the density can have a cusp away from 0, which grids and tables resolve slowly.
    has_cusp: ClassVar[bool] = False

    @abstractmethod
    def log_density(self, z: Floats, shape: Points) -> Floats:
        """The log density log f(z), at these values of the shape parameters."""
        ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, Floats | None]:
        """Draw z and its leverage shock e. e is None if it is the normal score of z, which the engine derives."""

    @abstractmethod
    def kurtosis(self, shape: Points) -> Floats | float:
        """E z^4; infinite where it does not exist."""

    def mixing_scale(self, normals: Floats, shape: Points) -> Floats | None:
        """If z is e times an independent scale, that scale's quantiles at these increasing normal scores."""
        return None

    def score_moments(self, z: Floats, shape: Points) -> ScoreMoments | None:
        """The cumulants of the leverage shock e given z, or None if e is the normal score Phi^-1(F(z))."""
        return None

    def mean_log_square(self, shape: Points) -> Floats | float:
        """Roughly E log z^2. It only guides searches and straightens the posterior for the sampler."""
        return MEAN_LOG_CHI_SQUARE

    def smooth_scale(self, shape: Points) -> Floats | float:
        """The widest step in h that resolves this density, relative to that for the normal."""
        return 1.0
