"""A model: a mean, a volatility process and a shock law. The basic one is

y_t = m + exp(h_t / 2) z_t,    h_{t+1} = mu + phi (h_t - mu) + sigma eta_t,    corr(e_t, eta_t) = rho

A richer one has further parts: a modelled mean, regressors, another process, or measurements beside the returns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from volserve.estimation.data.calendar import EFFECTS, TIME_OF_DAY, VOLATILITY_ONLY, terms_of
from volserve.estimation.data.columns import check_regressor_name
from volserve.estimation.errors import InputError
from volserve.estimation.model import mean
from volserve.estimation.model.laws import LAWS
from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.measurements import MEASUREMENTS
from volserve.estimation.model.measurements.base import Measurement, check_choice
from volserve.estimation.model.parameters import MU, PHI, RHO, SIGMA, Parameter
from volserve.estimation.model.processes import ONE_FACTOR, PROCESSES
from volserve.estimation.model.processes.base import Process
from volserve.estimation.numerics.arrays import Floats, Points

MEANS = ("sample", "zero", "estimated")
MAX_PARAMETERS = 40
_LISTS = ("regressors", "volatility_regressors", "calendar")
# What a model can have beyond the basic one. Each method and sampler declares which of these it takes.
PARTS = {
    "estimated_mean": "An intercept, estimated with the volatility.",
    "regressors": "Regressors in the mean.",
    "arma": "Stationary, invertible ARMA errors.",
    "in_mean": "The variance in the mean. Not with ARMA errors.",
    "volatility_regressors": "Regressors in the log-variance, whose effect does not persist.",
    "calendar": "Regressors made from the dates, in the log-variance and, for most of them, in the mean.",
    **{name: each.description for name, each in PROCESSES.items() if name != ONE_FACTOR},
    **{name: each.description for name, each in MEASUREMENTS.items()},
}


@dataclass(frozen=True, init=False)
class Model:
    """A model's specification, made from the fields of a request's `model`.

    The fields that ask for a measurement are gathered into `measurements`.
    """

    errors: str
    leverage: bool
    mean: str
    ar: int
    ma: int
    in_mean: bool
    # Names of the sample's regressors.
    regressors: tuple[str, ...]
    volatility_regressors: tuple[str, ...]
    calendar: tuple[str, ...]
    volatility: str
    measurements: tuple[Measurement, ...]

    def __init__(
        self,
        errors: str = "normal",
        leverage: bool = False,
        mean: str = "",
        ar: int = 0,
        ma: int = 0,
        in_mean: bool = False,
        regressors: Sequence[str] = (),
        volatility_regressors: Sequence[str] = (),
        calendar: Sequence[str] = (),
        volatility: str = ONE_FACTOR,
        measurements: Sequence[Measurement] = (),
        **measured: Any,
    ) -> None:
        """Left empty, `mean` is `estimated` where the mean has any other part, and else `sample`."""
        lists = dict(zip(_LISTS, (regressors, volatility_regressors, calendar), strict=True))
        for name, names in lists.items():
            if not isinstance(names, list | tuple):
                raise InputError(f"`{name}` must be a list of names.")
        if mean == "":
            has_effects = any(effect not in VOLATILITY_ONLY for effect in calendar)
            mean = "estimated" if regressors or has_effects or in_mean or ar or ma else "sample"
        vars(self).update(errors=errors, leverage=leverage, mean=mean, ar=ar, ma=ma, in_mean=in_mean)
        vars(self).update({name: tuple(names) for name, names in lists.items()}, volatility=volatility)
        vars(self).update(measurements=_requested(_fields_of(measurements) | measured))
        self._check_fields()
        self._check_together()

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached parameters: the engine knows mu by identity, which a pickled copy would lose."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _check_fields(self) -> None:
        for name, choices in {"errors": LAWS, "mean": MEANS, "volatility": PROCESSES}.items():
            check_choice(name, getattr(self, name), tuple(choices))
        for effect in self.calendar:
            check_choice("calendar", effect, tuple(EFFECTS))
        for name in ("leverage", "in_mean"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"`{name}` must be true or false, not {getattr(self, name)!r:.40}.")
        for name in ("ar", "ma"):
            if type(order := getattr(self, name)) is not int or not 0 <= order <= mean.MAX_ORDER:
                raise InputError(f"`{name}` must be a whole number from 0 to {mean.MAX_ORDER}, not {order!r:.40}.")
        for name in self.regressors + self.volatility_regressors:
            check_regressor_name(name)

    def _check_together(self) -> None:
        if self.in_mean and (self.ar or self.ma):
            raise InputError("`in_mean` cannot be combined with `ar` or `ma`. Remove one of them.")
        if self.mean == "sample" and self._has_slopes:
            raise InputError(
                "With regressors, a calendar or `in_mean`, the sample mean is not the intercept. Set `mean` to "
                "estimated or zero, or leave it out."
            )
        for names in (self.regressors + self.mean_calendar_terms, self.volatility_regressors + self.calendar_terms):
            if twice := [name for k, name in enumerate(names) if name in names[:k]]:
                raise InputError(
                    f"The regressor `{twice[0]}` is named twice, or like one of the calendar's. Rename it."
                )
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"A model has at most {MAX_PARAMETERS} parameters, and this one has {len(self.parameters)}. "
                "Choose fewer regressors or calendar effects."
            )

    @property
    def _has_slopes(self) -> bool:
        return bool(self.regressors or self.mean_calendar_terms or self.in_mean)

    def as_dict(self) -> dict[str, Any]:
        """For JSON. Beyond the basic fields it holds only those that are not at their defaults."""
        chosen = {name: getattr(self, name) for name in ("ar", "ma", "in_mean") if getattr(self, name)}
        chosen |= {name: list(names) for name in _LISTS if (names := getattr(self, name))}
        if self.volatility != ONE_FACTOR:
            chosen["volatility"] = self.volatility
        return (
            {"errors": self.errors, "leverage": self.leverage, "mean": self.mean}
            | chosen
            | _fields_of(self.measurements)
        )

    @property
    def law(self) -> ShockLaw:
        """The law of the return shocks."""
        return LAWS[self.errors]

    @property
    def process(self) -> Process:
        """The process of the log-variance."""
        return PROCESSES[self.volatility]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """The names in `PARTS` of what this model has beyond the basic one."""
        present = self.as_dict() | {self.volatility: True, "estimated_mean": self.mean == "estimated"}
        present["arma"] = self.ar or self.ma
        return tuple(part for part in PARTS if present.get(part))

    @property
    def is_basic(self) -> bool:
        """Whether the model has none of `PARTS`. It may still have any shock law, and leverage."""
        return not self.parts

    @property
    def has_mean(self) -> bool:
        """Whether the returns' expected value is modelled, and so enters risk."""
        return self.mean == "estimated" or self._has_slopes or bool(self.ar or self.ma)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns whose density is part of the likelihood."""
        return tuple(column.name for each in self.measurements for column in each.used_inputs)

    @property
    def explained_data(self) -> tuple[str, ...]:
        """Only models that agree in this have likelihoods that can be compared."""
        return ("returns", *(each.explained_data for each in self.measurements))

    @cached_property
    def calendar_terms(self) -> tuple[str, ...]:
        """The names of the regressors that are made from the dates."""
        return terms_of(self.calendar)

    @property
    def mean_calendar_terms(self) -> tuple[str, ...]:
        """Those of them that enter the mean as well as the log-variance."""
        return tuple(term for term in self.calendar_terms if term not in VOLATILITY_ONLY)

    @property
    def has_time_of_day(self) -> bool:
        """Whether its calendar has the pattern within the day."""
        return TIME_OF_DAY in self.calendar

    @cached_property
    def mean_coefficients(self) -> tuple[Parameter, ...]:
        """The intercept, if there is one, and then each regressor's."""
        slopes = map(mean.mean_coefficient, self.regressors + self.mean_calendar_terms)
        return (mean.INTERCEPT, *slopes) if self.mean == "estimated" else tuple(slopes)

    @cached_property
    def volatility_coefficients(self) -> tuple[Parameter, ...]:
        """The slopes of the log-variance's regressors."""
        return tuple(map(mean.volatility_coefficient, self.volatility_regressors + self.calendar_terms))

    @property
    def lag_coefficients(self) -> tuple[Parameter, ...]:
        """The AR and then the MA coefficients."""
        return mean.lag_coefficients("ar", self.ar) + mean.lag_coefficients("ma", self.ma)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """All the parameters, with mu first and those of the shock law last."""
        found = [MU, PHI, SIGMA, RHO] if self.leverage else [MU, PHI, SIGMA]
        found += [*self.process_parameters, *self.mean_coefficients]
        if self.in_mean:
            found.append(mean.IN_MEAN)
        found += [*self.lag_coefficients, *self.volatility_coefficients]
        found += [parameter for each in self.measurements for parameter in each.parameters]
        return (*found, *self.law.parameters)

    @property
    def process_parameters(self) -> tuple[Parameter, ...]:
        """Those that the process has beyond mu, phi, sigma and rho."""
        return self.process.parameters + (self.process.leverage_parameters if self.leverage else ())

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of `parameters`, in the same order."""
        return tuple(parameter.name for parameter in self.parameters)

    def lags(self, points: Points) -> tuple[Floats, Floats]:
        """The ar and the ma coefficients, with a row for each draw."""
        ar, ma = mean.lag_coefficients("ar", self.ar), mean.lag_coefficients("ma", self.ma)
        return mean.stacked(points, ar), mean.stacked(points, ma)

    def conditions(self, points: Points) -> dict[str, np.ndarray]:
        """The joint constraints on the parameters, each with the draws that meet it. They truncate the priors."""
        found, (ar, ma) = {}, self.lags(points)
        if self.ar:
            found["the ar coefficients must be stationary"] = mean.is_stationary(ar)
        if self.ma:
            found["the ma coefficients must be invertible"] = mean.is_stationary(-ma)
        return found | self.process.conditions(points, self.leverage)

    @property
    def has_conditions(self) -> bool:
        """Whether any constraint ties several parameters together."""
        return bool(self.ar or self.ma or self.process.constrained)

    def admits(self, points: Points) -> np.ndarray:
        """Whether each draw meets all of the model's constraints."""
        return np.all([np.ones(points["phi"].size, bool), *self.conditions(points).values()], axis=0)

    @property
    def label(self) -> str:
        """Its name in words, such as "t with leverage"."""
        if self.is_basic:
            title = f"{self.errors} with leverage" if self.leverage else self.errors
            return f"{title} and a zero mean" if self.mean == "zero" else title
        of_the_mean = (*self.regressors, "the variance") if self.in_mean else self.regressors
        additions = {
            "leverage": self.leverage,
            "a zero mean": self.mean == "zero",
            "an intercept": self.mean == "estimated",
            f"{', '.join(of_the_mean)} in the mean": of_the_mean,
            f"ARMA({self.ar}, {self.ma}) errors": self.ar or self.ma,
            f"{', '.join(self.volatility_regressors)} in the volatility": self.volatility_regressors,
            f"{', '.join(self.calendar)} in the calendar": self.calendar,
            self.process.label: self.process.label,
            **{each.title: True for each in self.measurements},
        }
        *first, last = (words for words, is_present in additions.items() if is_present)
        return f"{self.errors} with {', '.join(first)} and {last}" if first else f"{self.errors} with {last}"

    def restrictions_to(self, smaller: "Model") -> dict[str, float] | None:
        """The values that make this model the smaller one, if there are any. t is normal only in a limit."""
        extra = [parameter for parameter in self.parameters if parameter not in smaller.parameters]
        values = {parameter.name: parameter.neutral for parameter in extra if parameter.neutral is not None}
        same_parts = replace(self, errors=smaller.errors, leverage=smaller.leverage) == smaller
        nested = same_parts and set(smaller.parameter_names) < set(self.parameter_names)
        return values if nested and len(values) == len(extra) else None

    def mean_of(self, returns: Floats) -> float:
        """The constant that is subtracted before estimation: the sample mean if `mean` is `sample`, and else 0."""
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


def _fields_of(measurements: Sequence[Measurement]) -> dict[str, Any]:
    return {name: value for each in measurements for name, value in each.as_fields().items()}


def _requested(given: Mapping[str, Any]) -> tuple[Measurement, ...]:
    known = {setting.name for each in MEASUREMENTS.values() for setting in each.settings} | MEASUREMENTS.keys()
    if unknown := given.keys() - known:
        raise TypeError(f"A model has no field {min(unknown)!r}.")
    return tuple(filter(None, (each.requested(given) for each in MEASUREMENTS.values())))
