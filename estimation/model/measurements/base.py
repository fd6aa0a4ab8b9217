"""What the engine needs to know of a measurement: data beside the returns that show the volatility too."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from volserve.estimation.errors import InputError
from volserve.estimation.model.measurements.terms import Term
from volserve.estimation.model.parameters import Parameter
from volserve.estimation.model.priors import Normal
from volserve.estimation.numerics.arrays import Floats, Integers, Points
from volserve.estimation.results import Notice


@dataclass(frozen=True)
class Input:
    """A column of positive numbers that a measurement reads. Its name is that of a request's field."""

    name: str
    label: str
    description: str
    # Joins the values of several periods into one, when a series is resampled. None takes the first.
    combine: np.ufunc | None = np.add
    # A price goes with the closes: it is adjusted as they are, and a file's is stored without being asked for.
    is_price: bool = False


@dataclass(frozen=True)
class Setting:
    """A further field of a request's model, which has a meaning only with its measurement."""

    name: str
    description: str
    # The first is the default.
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Readings:
    """A measurement's data as the model explains them, with NaN where they are missing."""

    values: Floats
    # The value that one period in twenty of the fit's own exceeds.
    high: float


@dataclass(frozen=True)
class SimulatedPath:
    """What a measurement is simulated from."""

    returns: Floats
    log_variance: Floats
    # The log-variance less mu, and less what regressors add to it.
    excess: Floats
    # The returns' shocks over their volatility, with any `in_mean` left in.
    z: Floats


@dataclass(frozen=True)
class Measurement(ABC):
    """A series beside the returns that depends on the log-variance, and so adds a term to the likelihood.

    The class declares the columns, variants and settings on offer. An instance holds what one model chose.
    """

    # The field of a request's model that asks for it.
    name: ClassVar[str]
    label: ClassVar[str]
    description: ClassVar[str]
    inputs: ClassVar[tuple[Input, ...]]
    # Whether a model that leaves the field out has it wherever the request posts its inputs.
    is_implied_by_data: ClassVar[bool] = True
    # What that field takes besides true and false. True is the first.
    variants: ClassVar[tuple[str, ...]] = ()
    settings: ClassVar[tuple[Setting, ...]] = ()

    variant: str | None = None
    # A value for each of `settings`.
    chosen: tuple[str, ...] = ()

    @classmethod
    def requested(cls, fields: Mapping[str, Any]) -> Self | None:
        """The measurement as a model's fields ask for it, or None if they do not."""
        asked, chosen = fields.get(cls.name), tuple(fields.get(each.name, each.choices[0]) for each in cls.settings)
        for setting, value in zip(cls.settings, chosen, strict=True):
            check_choice(setting.name, value, setting.choices)
            if not asked and value != setting.choices[0]:
                raise InputError(f"`{setting.name}` has no meaning for a model without `{cls.name}`. Remove it.")
        if asked in (None, False, True):
            return cls(next(iter(cls.variants), None), chosen) if asked else None
        if not cls.variants:
            raise InputError(f"`{cls.name}` must be true or false, not {asked!r:.40}.")
        check_choice(cls.name, asked, cls.variants)
        return cls(asked, chosen)

    def as_fields(self) -> dict[str, Any]:
        """The inverse of `requested`, without the settings that are at their defaults."""
        pairs = zip(self.settings, self.chosen, strict=True)
        return {self.name: self.variant or True} | {
            each.name: value for each, value in pairs if value != each.choices[0]
        }

    @property
    def used_inputs(self) -> tuple[Input, ...]:
        """Those of its inputs that it reads under these settings."""
        return self.inputs

    @property
    def title(self) -> str:
        """What a model's name says of it."""
        return f"{self.variant} {self.label}" if self.variant else self.label

    @property
    def explained_data(self) -> str:
        """Two models' likelihoods can be compared only if they agree in this."""
        return f"{self.name} ({', '.join(self.chosen)})" if self.chosen else self.name

    @property
    def notes(self) -> dict[str, str]:
        """How its data were prepared, by the field of a fit's result that says so."""
        return {}

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that it adds to the model."""

    @property
    def tied_to_mu(self) -> tuple[Parameter, ...]:
        """Parameters that the data tie closely to mu. The sampler measures each from its `expected_value`, in order."""
        return ()

    @abstractmethod
    def read(self, inputs: Mapping[str, Floats], fitted: int | None = None) -> Floats:
        """The values that it explains. Rows after the first `fitted` must not change those before them."""

    def default_priors(self, inputs: Mapping[str, Floats], returns: Floats) -> dict[str, Normal]:
        """The priors of the parameters whose scale depends on the data. Searches start at their centres."""
        return {}

    @abstractmethod
    def term(self, readings: Readings, values: Mapping[str, float]) -> Term:
        """Its likelihood under one draw of the parameters."""

    @abstractmethod
    def information(self, readings: Readings, points: Points) -> Floats:
        """For each draw, the precision to which one informative reading fixes h. The grid must resolve that."""

    @abstractmethod
    def simulate(self, values: Mapping[str, float], path: SimulatedPath, rng: np.random.Generator) -> dict[str, Floats]:
        """Each input's values."""

    def doubts(self, inputs: Mapping[str, Floats], days: Integers | None) -> tuple[Notice, ...]:
        """Warnings about its data. `days` are the rows' dates, if they have any."""
        return ()

    def expected_value(
        self, parameter: Parameter, points: Points, excess: Floats, priors: Mapping[str, Normal]
    ) -> Floats:
        """Where the other parameters put one of `tied_to_mu`, on its prior's scale and from its prior's centre.

        `excess` is that of mu over the sample's mean of h, and `priors` are the default ones.
        """
        return np.zeros_like(excess)


def check_choice(field: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuses a value of a model's field that is not among its choices."""
    if value not in choices:
        raise InputError(f"`{field}` must be one of {', '.join(choices)}, not {value!r:.40}.")


def measured(values: Floats) -> Floats:
    """Replace each zero by NaN, since data vendors write a missing value as zero."""
    return np.where(values > 0, values, np.nan)
