"""A model: a mean, a volatility process and a shock law. The basic one is

y_t = m + exp(h_t / 2) z_t,    h_{t+1} = mu + phi (h_t - mu) + sigma eta_t,    corr(e_t, eta_t) = rho

and `estimation.parts` has what the richer ones add.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from volserve.estimation.data.calendar import EFFECTS, terms_of
from volserve.estimation.data.columns import check_regressor_name
from volserve.estimation.errors import InputError
from volserve.estimation.model import mean
from volserve.estimation.model.laws import EVERY_LAW
from volserve.estimation.model.laws.base import ShockLaw
from volserve.estimation.model.measurements import RV_BIAS, RV_SD, VOLUME_LAWS, VOLUME_TRENDS
from volserve.estimation.model.parameters import MU, PHI, RHO, SIGMA, Parameter
from volserve.estimation.model.processes import ONE_FACTOR, PROCESSES, SWITCHING, TWO_FACTOR
from volserve.estimation.numerics.arrays import Floats, Points

MEANS = ("sample", "zero", "estimated")
MAX_PARAMETERS = 40
# What a model can have beyond the basic one. Each method and sampler declares which of these it takes.
PARTS = {
    "estimated_mean": "An intercept, estimated with the volatility.",
    "regressors": "Regressors in the mean.",
    "arma": "Stationary, invertible ARMA errors.",
    "in_mean": "The variance in the mean. Not with ARMA errors.",
    "volatility_regressors": "Regressors in the log-variance, whose effect does not persist.",
    "calendar": "Regressors made from the dates, in the mean and in the log-variance.",
    TWO_FACTOR: "A second, less persistent factor in the log-variance. Not with switching.",
    SWITCHING: "A Markov chain of two regimes that shifts the log-variance.",
    "volume": "Trading volume as a second measurement.",
    "realized_variance": "Realized variance as a second measurement.",
}
_BASIC_FIELDS = ("errors", "leverage", "mean")


@dataclass(frozen=True)
class Model:
    errors: str = "normal"
    leverage: bool = False
    # Left empty, it is `estimated` where the mean has any other part, and else `sample`.
    mean: str = ""
    ar: int = 0
    ma: int = 0
    in_mean: bool = False
    # Names of the sample's regressors.
    regressors: tuple[str, ...] = ()
    volatility_regressors: tuple[str, ...] = ()
    calendar: tuple[str, ...] = ()
    volatility: str = ONE_FACTOR
    # The law of the volume, if that is measured.
    volume: str | None = None
    volume_trend: str = "moving"
    realized_variance: bool = False

    def __post_init__(self) -> None:
        for name in ("regressors", "volatility_regressors", "calendar"):
            if not isinstance(getattr(self, name), list | tuple):
                raise InputError(f"`{name}` must be a list of names.")
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if self.mean == "":
            object.__setattr__(self, "mean", "estimated" if self._has_slopes or self.ar or self.ma else "sample")
        self._check_fields()
        self._check_together()

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached parameters: the engine knows mu by identity, which a pickled copy would lose."""
        return asdict(self)

    def _check_fields(self) -> None:
        chosen = {"errors": EVERY_LAW, "mean": MEANS, "volatility": PROCESSES, "volume_trend": VOLUME_TRENDS}
        given = [(name, getattr(self, name), choices) for name, choices in chosen.items()]
        given += [("calendar", effect, EFFECTS) for effect in self.calendar]
        for name, value, choices in given + [("volume", self.volume, VOLUME_LAWS)] * (self.volume is not None):
            if value not in tuple(choices):
                raise InputError(f"`{name}` must be one of {', '.join(choices)}, not {value!r:.40}.")
        for name in ("leverage", "in_mean", "realized_variance"):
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
        if self.volume is None and self.volume_trend != Model.volume_trend:
            raise InputError("`volume_trend` has no meaning for a model without `volume`. Remove it.")
        for names in (self.regressors + self.calendar_terms, self.volatility_regressors + self.calendar_terms):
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
        return bool(self.regressors or self.calendar or self.in_mean)

    def as_dict(self) -> dict[str, Any]:
        """For JSON. Beyond the basic fields it holds only those that are not at their defaults."""
        defaults = {each.name: each.default for each in fields(self) if each.name not in _BASIC_FIELDS}
        kept = {name: value for name, value in asdict(self).items() if value != defaults.get(name, ...)}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in kept.items()}

    @property
    def law(self) -> ShockLaw:
        return EVERY_LAW[self.errors]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        special = {"estimated_mean": self.mean == "estimated", "arma": self.ar or self.ma, self.volatility: True}
        return tuple(part for part in PARTS if special.get(part, getattr(self, part, False)))

    @property
    def is_basic(self) -> bool:
        return not self.parts

    @property
    def has_mean(self) -> bool:
        """Whether the returns' expected value is modelled, and so enters risk."""
        return self.mean == "estimated" or self._has_slopes or bool(self.ar or self.ma)

    @property
    def measurements(self) -> tuple[str, ...]:
        """The columns whose density is part of the likelihood."""
        return tuple(name for name in ("volume", "realized_variance") if getattr(self, name))

    @property
    def explained_data(self) -> tuple[str, ...]:
        """Only models that agree in this have likelihoods that can be compared."""
        return ("returns", *(f"volume ({self.volume_trend})" if n == "volume" else n for n in self.measurements))

    @property
    def volume_detrending(self) -> str | None:
        return VOLUME_TRENDS[self.volume_trend] if self.volume else None

    @cached_property
    def calendar_terms(self) -> tuple[str, ...]:
        return terms_of(self.calendar)

    @cached_property
    def mean_coefficients(self) -> tuple[Parameter, ...]:
        """The intercept, if there is one, and then each regressor's."""
        slopes = map(mean.mean_coefficient, self.regressors + self.calendar_terms)
        return (*[mean.INTERCEPT] * (self.mean == "estimated"), *slopes)

    @cached_property
    def volatility_coefficients(self) -> tuple[Parameter, ...]:
        return tuple(map(mean.volatility_coefficient, self.volatility_regressors + self.calendar_terms))

    @property
    def lag_coefficients(self) -> tuple[Parameter, ...]:
        return mean.lag_coefficients("ar", self.ar) + mean.lag_coefficients("ma", self.ma)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """mu comes first, and the law's own come last."""
        process = PROCESSES[self.volatility]
        return (
            *(MU, PHI, SIGMA, *[RHO] * self.leverage),
            *(process.parameters + process.leverage_parameters * self.leverage),
            *(*self.mean_coefficients, *[mean.IN_MEAN] * self.in_mean),
            *self.lag_coefficients,
            *self.volatility_coefficients,
            *(VOLUME_LAWS[self.volume] if self.volume else ()),
            *(RV_BIAS, RV_SD) * self.realized_variance,
            *self.law.parameters,
        )

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def lags(self, points: Points) -> tuple[Floats, Floats]:
        """The ar and the ma coefficients, with a row for each draw."""
        ar, ma = mean.lag_coefficients("ar", self.ar), mean.lag_coefficients("ma", self.ma)
        return mean.stacked(points, ar), mean.stacked(points, ma)

    def conditions(self, points: Points) -> dict[str, np.ndarray]:
        """What the parameters must meet together, and which draws do. The priors are cut to these."""
        found, (ar, ma) = {}, self.lags(points)
        if self.ar:
            found["the ar coefficients must be stationary"] = mean.is_stationary(ar)
        if self.ma:
            found["the ma coefficients must be invertible"] = mean.is_stationary(-ma)
        if self.volatility == TWO_FACTOR:
            found["phi_fast must be below phi"] = points["phi_fast"] < points["phi"]
        if self.volatility == TWO_FACTOR and self.leverage:
            found["rho^2 + rho_fast^2 must be below 1"] = points["rho"] ** 2 + points["rho_fast"] ** 2 < 1
        return found

    @property
    def has_conditions(self) -> bool:
        return bool(self.ar or self.ma or self.volatility == TWO_FACTOR)

    def admits(self, points: Points) -> np.ndarray:
        return np.all([np.ones(points["phi"].size, bool), *self.conditions(points).values()], axis=0)

    @property
    def label(self) -> str:
        def listed(names: tuple[str, ...], where: str) -> str:
            return f"{', '.join(names)} in the {where}" if names else ""

        additions = [
            "leverage" * self.leverage,
            {"zero": "a zero mean", "estimated": "an intercept", "sample": ""}[self.mean],
            listed(self.regressors + ("the variance",) * self.in_mean, "mean"),
            f"ARMA({self.ar}, {self.ma}) errors" * bool(self.ar or self.ma),
            listed(self.volatility_regressors, "volatility"),
            listed(self.calendar, "calendar"),
            {ONE_FACTOR: "", TWO_FACTOR: "two factors", SWITCHING: "two regimes"}[self.volatility],
            f"{self.volume} volume" * bool(self.volume),
            "realized variance" * self.realized_variance,
        ]
        if self.is_basic:
            return self.errors + " with leverage" * self.leverage + " and a zero mean" * (self.mean == "zero")
        *first, last = filter(None, additions)
        return f"{self.errors} with {', '.join(first)}{' and ' * bool(first)}{last}"

    def restrictions_to(self, smaller: "Model") -> dict[str, float] | None:
        """The values that make this model the smaller one, if there are any. t is normal only in a limit."""
        extra = [parameter for parameter in self.parameters if parameter not in smaller.parameters]
        values = {parameter.name: parameter.neutral for parameter in extra if parameter.neutral is not None}
        same_parts = replace(self, errors=smaller.errors, leverage=smaller.leverage) == smaller
        nested = same_parts and set(smaller.parameter_names) < set(self.parameter_names)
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
