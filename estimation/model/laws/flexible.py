"""Mahieu and Schotman's shocks: z is symmetric, and log z^2 is a mixture of three normals with fixed weights.

The means are set by the two gaps between them, and by E z^2 = 1.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.parameters import LOG, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points
from volserve.estimation.results import Notice

WEIGHTS = np.array([0.70, 0.25, 0.05])
# Their Table 1, which stands in for log chi-square.
TABLE_MEANS, TABLE_SPREADS = np.array([-0.2172, -3.0461, -6.4818]), np.array([1.1052, 1.5705, 3.0002])
# A wider component would put most of the variance of z in a tail that no sample shows.
WIDEST_SPREAD = 4.0
FAR_SHOCK, MOST_FAR_SHARE = 10.0, 0.1


def _parameter(name: str, description: str, start: float, prior_sd: float, span: tuple[float, float]) -> Parameter:
    prior = Normal(round(start, 4), prior_sd)
    return Parameter(name, description, *span, (0, span[1]), (start,), LOG, ("normal", "uniform"), prior)


GAPS = tuple(
    _parameter(
        f"gap_{k}", f"How far the mean of component {k} of log z^2 lies below that of {k - 1}.", gap, sd, (0.01, 15)
    )
    for k, gap, sd in zip((2, 3), (-np.diff(TABLE_MEANS)).tolist(), (1.0, 1.5), strict=True)
)
SPREADS = tuple(
    _parameter(f"spread_{k}", f"The standard deviation of component {k} of log z^2.", spread, 0.5, (0.2, WIDEST_SPREAD))
    for k, spread in enumerate(TABLE_SPREADS.tolist(), 1)
)


def components(shape: Mapping[str, Floats | float]) -> tuple[Floats, Floats]:
    """The means and the standard deviations, with the components on a new last axis."""
    gap_2, gap_3, *each = np.broadcast_arrays(*(shape[parameter.name] for parameter in GAPS + SPREADS))
    means, spreads = np.stack([0 * gap_2, -gap_2, -gap_2 - gap_3], axis=-1), np.stack(each, axis=-1)
    return means - np.log(np.exp(means + spreads**2 / 2) @ WEIGHTS)[..., None], spreads


def shape_of(means: Floats, spreads: Floats) -> tuple[dict[str, Floats], Floats]:
    """The inverse of `components`, and how far these means lie above those of a z with variance 1."""
    values = np.moveaxis(np.concatenate([-np.diff(means), spreads], axis=-1), -1, 0)
    shape = {parameter.name: value for parameter, value in zip(GAPS + SPREADS, values, strict=True)}
    return shape, np.log(np.exp(means + spreads**2 / 2) @ WEIGHTS)


def log_square_density(u: Floats, shape: Points) -> Floats:
    """The log density of log z^2."""
    means, spreads = components(shape)
    terms = np.log(WEIGHTS / spreads) - 0.5 * (((u[..., None] - means) / spreads) ** 2 + math.log(2 * math.pi))
    return np.logaddexp(np.logaddexp(terms[..., 0], terms[..., 1]), terms[..., 2])


def tail_warnings(shape: Points) -> tuple[Notice, ...]:
    """Warn if too much of the law's variance comes from shocks beyond c = `FAR_SHOCK`.

    With the components' weights p, means m and standard deviations s, that share is

        E[z^2; |z| > c] = sum p exp(m + s^2 / 2) Phi((m + s^2 - 2 log c) / s)
    """
    means, spreads = components(shape)
    beyond = special.ndtr((means + spreads**2 - 2 * math.log(FAR_SHOCK)) / spreads)
    if (share := float(np.mean(np.exp(means + spreads**2 / 2) * beyond @ WEIGHTS))) <= MOST_FAR_SHARE:
        return ()
    message = (
        f"The fitted law owes {share:.0%} of its variance to shocks beyond {FAR_SHOCK:g} standard deviations, which it "
        "extrapolates from the small returns. Volatility and expected shortfall may be too high; compare with t errors."
    )
    return (Notice("tail_extrapolated", message),)


class Flexible(ShockLaw):
    """Mahieu and Schotman's law, in which log z^2 is a mixture of three normals with the density g."""

    name = "flexible"
    label = "Flexible"
    is_general = False
    description = "Symmetric shocks whose log square is an estimated mixture of three normals (Mahieu and Schotman)."
    parameters = GAPS + SPREADS

    def log_density(self, z: Floats, shape: Points) -> Floats:
        """log f(z) = log g(log z^2) - log |z|."""
        log_size = np.log(np.maximum(np.abs(z), 1e-300))
        return log_square_density(2 * log_size, shape) - log_size

    def draw(self, rng: np.random.Generator, size: int, shape: Mapping[str, float]) -> tuple[Floats, None]:
        """Draw a component, then log z^2 from it, and a random sign."""
        (means, spreads), chosen = components(shape), rng.choice(WEIGHTS.size, size, p=WEIGHTS)
        return rng.choice([-1.0, 1.0], size) * np.exp(rng.normal(means[chosen], spreads[chosen]) / 2), None

    def kurtosis(self, shape: Points) -> Floats:
        """E z^4 = sum p exp(2 m + 2 s^2), over the components' weights, means and standard deviations."""
        means, spreads = components(shape)
        return np.exp(2 * means + 2 * spreads**2) @ WEIGHTS

    def mean_log_square(self, shape: Points) -> Floats:
        """E log z^2 = sum p m, over the components' weights and means."""
        return components(shape)[0] @ WEIGHTS

    def smooth_scale(self, shape: Points) -> Floats:
        """The narrowest component sets the step."""
        return np.minimum(components(shape)[1].min(axis=-1) / 0.6, 1)
