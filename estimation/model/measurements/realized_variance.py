"""Realized variance, as in Takahashi, Omori and Watanabe (2009): log RV_t = rv_bias + log-variance_t + rv_sd u_t."""

import math
from collections.abc import Mapping

import numpy as np

from volserve.estimation.model.measurements.base import Input, Measurement, Readings, measured
from volserve.estimation.model.measurements.terms import GaussianTerm
from volserve.estimation.model.parameters import IDENTITY, LOG, Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points

RV_BIAS = Parameter(
    name="rv_bias",
    description="The mean excess of the log realized variance over the log-variance. It absorbs their units.",
    lower=-200,
    upper=200,
    domain=(-np.inf, np.inf),
    starts=(0,),
    search_link=IDENTITY,
    prior_families=("normal",),
    default_prior=None,
)
RV_SD = Parameter(
    name="rv_sd",
    description="The standard deviation of the error in the log realized variance. Its prior describes its log.",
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


class RealizedVariance(Measurement):
    """The log of realized variance, as the log-variance plus a bias and normal noise."""

    name, label = "realized_variance", "realized variance"
    description = "Realized variance as a second measurement."
    inputs = (Input(name, label, "The realized variance of each period, in any unit."),)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The bias and the noise's standard deviation."""
        return RV_BIAS, RV_SD

    def read(self, inputs: Mapping[str, Floats], fitted: int | None = None) -> Floats:
        """log RV_t, with NaN where it is missing or zero."""
        return np.log(measured(inputs[self.name]))

    def default_priors(self, inputs: Mapping[str, Floats], returns: Floats) -> dict[str, Normal]:
        """Centre the bias on log(mean RV / variance of the returns), which absorbs their units."""
        return {"rv_bias": Normal(math.log(np.nanmean(measured(inputs[self.name])) / returns.var()), 2)}

    def term(self, readings: Readings, values: Mapping[str, float]) -> GaussianTerm:
        """log RV_t ~ N(rv_bias + log-variance_t, rv_sd^2)."""
        return GaussianTerm(readings.values, values["rv_bias"], values["rv_sd"])

    def information(self, readings: Readings, points: Points) -> Floats:
        """The precision 1 / rv_sd^2, which is the same for every reading."""
        return 1 / points["rv_sd"] ** 2

    def simulate(
        self, values: Mapping[str, float], log_variance: Floats, excess: Floats, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Draw RV_t = exp(rv_bias + log-variance_t + rv_sd u_t)."""
        return {
            self.name: np.exp(values["rv_bias"] + log_variance + values["rv_sd"] * rng.standard_normal(excess.size))
        }
