"""What the range and realized variance share: both are made from the very price path that made the return.

    log measure_t = bias + mu + slope (log-variance_t - mu)
                    + on_sign z_t / sqrt(1 + z_t^2) + on_size log(1 + z_t^2) + sd u_t

The terms in the return's shock z do the work of the leverage function in Hansen, Huang and Shek's (2012) realized
GARCH. Without them a large move would count twice, and the shocks would seem to have thin tails.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from volserve.estimation.model.measurements.terms import NOISE_DF, DependentTerm
from volserve.estimation.model.parameters import IDENTITY, LOG, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points


def _loading(name: str, description: str, prior: Normal) -> Parameter:
    return Parameter(name, description, -10, 10, (-np.inf, np.inf), (prior.mean,), IDENTITY, ("normal",), prior)


@dataclass(frozen=True)
class MeasurementEquation:
    """The parameters of the equation above, under one measurement's names."""

    bias: Parameter
    sd: Parameter
    slope: Parameter
    on_sign: Parameter
    on_size: Parameter

    @classmethod
    def named(cls, prefix: str, measure: str) -> "MeasurementEquation":
        """`measure` is what the descriptions call the left side."""
        bias = _loading(f"{prefix}_bias", f"The mean excess of {measure} over the log-variance.", Normal(0, 1))
        sd = Parameter(
            name=f"{prefix}_sd",
            description=f"The scale of the error in {measure}. Its prior describes its log.",
            lower=0.01,
            upper=1e6,
            domain=(0, np.inf),
            starts=(0.5,),
            search_link=LOG,
            prior_families=("normal",),
            default_prior=Normal(math.log(0.5), 0.7),
            prior_link=LOG,
            search_range=(0.02, 100),
        )
        return cls(
            replace(bias, lower=-200, upper=200, default_prior=None),
            sd,
            _loading(f"{prefix}_slope", f"What {measure} gains for each unit of log-variance.", Normal(1, 0.15)),
            _loading(f"{prefix}_on_sign", f"How {measure} depends on the sign of its own return.", Normal(0, 0.25)),
            _loading(f"{prefix}_on_size", f"How {measure} depends on the size of its own return.", Normal(0.5, 0.4)),
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(vars(self).values())

    def term(self, readings: Floats, values: Mapping[str, float]) -> DependentTerm:
        """The likelihood of these logs under one draw."""
        bias, sd, slope, on_sign, on_size = (values[each.name] for each in self.parameters)
        return DependentTerm(readings, bias + (1 - slope) * values["mu"], sd, slope, on_sign, on_size)

    def information(self, points: Points) -> Floats:
        """At most the square of the equation's steepest slope in h, over the noise's variance."""
        slope, on_size = points[self.slope.name], points[self.on_size.name]
        return (np.maximum(np.abs(slope), np.abs(slope - on_size)) / points[self.sd.name]) ** 2

    def expected_bias(self, points: Points, excess: Floats) -> Floats:
        """The data fix bias + (1 - slope) mu, so the bias moves against mu's excess over the sample's mean of h."""
        return (points[self.slope.name] - 1) * excess

    def simulate(
        self, values: Mapping[str, float], log_variance: Floats, z: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draw the logs."""
        term = self.term(np.empty(0), values)
        return term.expected(log_variance, z) + term.sd * rng.standard_t(NOISE_DF, z.size)
