"""A model: a mean, a volatility process and a shock law.

y_t = m + exp(h_t / 2) z_t,    h_{t+1} = mu + phi (h_t - mu) + sigma eta_t,    corr(e_t, eta_t) = rho
"""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from estimation.arrays import Floats
from estimation.errors import InputError
from estimation.laws import EVERY_LAW
from estimation.laws.base import ShockLaw
from estimation.parameters import MU, PHI, RHO, SIGMA, Parameter

MEANS = ("sample", "zero")


@dataclass(frozen=True)
class Model:
    errors: str = "normal"
    leverage: bool = False
    mean: str = "sample"

    def __post_init__(self) -> None:
        if self.errors not in tuple(EVERY_LAW):
            raise InputError(f"`errors` must be one of {', '.join(EVERY_LAW)}, not {self.errors!r:.40}.")
        if self.mean not in MEANS:
            raise InputError(f"`mean` must be one of {', '.join(MEANS)}, not {self.mean!r:.40}.")
        if self.leverage not in (True, False):
            raise InputError(f"`leverage` must be true or false, not {self.leverage!r:.40}.")

    @property
    def law(self) -> ShockLaw:
        return EVERY_LAW[self.errors]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (MU, PHI, SIGMA, *([RHO] if self.leverage else []), *self.law.parameters)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def label(self) -> str:
        return self.errors + " with leverage" * self.leverage + " and a zero mean" * (self.mean == "zero")

    def restrictions_to(self, smaller: "Model") -> dict[str, float] | None:
        """The values that make this model the smaller one, if there are any. t is normal only in a limit."""
        extra = [parameter for parameter in self.parameters if parameter not in smaller.parameters]
        values = {parameter.name: parameter.neutral for parameter in extra if parameter.neutral is not None}
        nested = self.mean == smaller.mean and set(smaller.parameter_names) < set(self.parameter_names)
        return values if nested and len(values) == len(extra) else None

    def mean_of(self, returns: Floats) -> float:
        return float(returns.mean()) if self.mean == "sample" else 0.0

    def parameter(self, name: str, field: str) -> Parameter:
        """The parameter that `field` of a request names."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise InputError(
            f"`{field}` names {name!r:.40}, which this model does not have. "
            f"Its parameters are {', '.join(self.parameter_names)}; remove it, or choose a model that has it."
        )

    def checked_values(self, values: Mapping[str, float], field: str) -> dict[str, float]:
        """Parameter values in the model's order, each within its range."""
        for name, value in values.items():
            parameter = self.parameter(name, field)
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not parameter.lower <= value <= parameter.upper
            ):
                raise InputError(
                    f"`{field}.{name}` is {value!s:.40}, but {name} must be a number "
                    f"from {parameter.lower:g} to {parameter.upper:g}."
                )
        return {name: float(values[name]) for name in self.parameter_names if name in values}
