"""Realized variance, as in Takahashi, Omori and Watanabe (2009): log RV_t = rv_bias + log-variance_t + rv_sd u_t.

With the setting `dependent`, log RV follows the equation in `dependence` instead.
"""

import math
from collections.abc import Mapping

import numpy as np

from volserve.estimation.model.measurements.base import Input, Measurement, Readings, Setting, SimulatedPath, measured
from volserve.estimation.model.measurements.dependence import MeasurementEquation
from volserve.estimation.model.measurements.terms import GaussianTerm, Term
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Points

EQUATION = MeasurementEquation.named("rv", "the log realized variance")


class RealizedVariance(Measurement):
    """The log of realized variance, as the log-variance plus a bias and noise."""

    name, label = "realized_variance", "realized variance"
    description = "Realized variance as a second measurement."
    inputs = (Input(name, label, "The realized variance of each period, in any unit."),)
    settings = (
        Setting(
            "realized_variance_error",
            "`dependent` lets it depend on the same period's return, which gives a sounder VaR.",
            ("independent", "dependent"),
        ),
    )

    @property
    def is_dependent(self) -> bool:
        return self.chosen[0] == "dependent"

    @property
    def title(self) -> str:
        return f"dependent {self.label}" if self.is_dependent else self.label

    @property
    def explained_data(self) -> str:
        """Both forms explain the same logs."""
        return self.name

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return EQUATION.parameters if self.is_dependent else (EQUATION.bias, EQUATION.sd)

    @property
    def tied_to_mu(self) -> tuple[Parameter, ...]:
        return (EQUATION.bias,) if self.is_dependent else ()

    def read(self, inputs: Mapping[str, Floats], fitted: int | None = None) -> Floats:
        """log RV_t, with NaN where it is missing or zero."""
        return np.log(measured(inputs[self.name]))

    def default_priors(self, inputs: Mapping[str, Floats], returns: Floats) -> dict[str, Normal]:
        """Centre the bias on log(mean RV / variance of the returns), which absorbs their units."""
        return {"rv_bias": Normal(math.log(np.nanmean(measured(inputs[self.name])) / returns.var()), 2)}

    def term(self, readings: Readings, values: Mapping[str, float]) -> Term:
        """log RV_t ~ N(rv_bias + log-variance_t, rv_sd^2), unless it is dependent."""
        if self.is_dependent:
            return EQUATION.term(readings.values, values)
        return GaussianTerm(readings.values, values["rv_bias"], values["rv_sd"])

    def information(self, readings: Readings, points: Points) -> Floats:
        """The precision 1 / rv_sd^2, unless it is dependent."""
        return EQUATION.information(points) if self.is_dependent else 1 / points["rv_sd"] ** 2

    def expected_value(
        self, parameter: Parameter, points: Points, excess: Floats, priors: Mapping[str, Normal]
    ) -> Floats:
        return EQUATION.expected_bias(points, excess)

    def simulate(self, values: Mapping[str, float], path: SimulatedPath, rng: np.random.Generator) -> dict[str, Floats]:
        if self.is_dependent:
            return {self.name: np.exp(EQUATION.simulate(values, path.log_variance, path.z, rng))}
        noise = values["rv_sd"] * rng.standard_normal(path.z.size)
        return {self.name: np.exp(values["rv_bias"] + path.log_variance + noise)}
