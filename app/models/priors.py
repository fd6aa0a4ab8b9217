"""Priors as a request gives them. The engine judges their values."""

from typing import Annotated, Literal

from pydantic import Field

from volserve.app.http.schemas import RequestSchema


class NormalPrior(RequestSchema):
    """A normal law, cut to the parameter's range."""

    family: Literal["normal"]
    """The prior's family."""
    mean: float
    """The mean."""
    sd: float
    """The standard deviation."""


class UniformPrior(RequestSchema):
    """A flat law on an interval."""

    family: Literal["uniform"]
    """The prior's family."""
    lower: float
    """The lower end."""
    upper: float
    """The upper end."""


class BetaPrior(RequestSchema):
    """For `phi` and `rho`: (x + 1) / 2 follows Beta(a, b)."""

    family: Literal["beta"]
    """The prior's family."""
    a: float
    """The first shape; the larger, the nearer x is to 1."""
    b: float
    """The second shape; the larger, the nearer x is to -1."""


class GammaPrior(RequestSchema):
    """A gamma law of `sigma` squared, of `df` - 2, or of `nu`."""

    family: Literal["gamma"]
    """The prior's family."""
    shape: float
    """The shape."""
    rate: float
    """The rate: the mean is shape / rate."""


class InverseGammaPrior(RequestSchema):
    """An inverse gamma law of `sigma` squared, of `df` - 2, or of `nu`."""

    family: Literal["inverse_gamma"]
    """The prior's family."""
    shape: float
    """The shape."""
    scale: float
    """The scale: the mean is scale / (shape - 1)."""


class ExponentialPrior(RequestSchema):
    """An exponential law of `df` - 2."""

    family: Literal["exponential"]
    """The prior's family."""
    rate: float
    """The rate: the mean is 1 / rate."""


Prior = Annotated[
    NormalPrior | UniformPrior | BetaPrior | GammaPrior | InverseGammaPrior | ExponentialPrior,
    Field(discriminator="family"),
]
