"""A model in a request, and the catalogue of models."""

from pydantic import Field

from app.http.schemas import RequestSchema, Schema
from app.models.priors import Prior
from estimation.laws import EVERY_LAW
from estimation.model import MEANS


class Model(RequestSchema):
    """y_t = m + exp(h_t / 2) z_t, where the log-variance follows h_{t+1} = mu + phi (h_t - mu) + sigma eta_t."""

    errors: str = Field(default="normal", json_schema_extra={"enum": [*EVERY_LAW]})
    """The law of the shock z_t, always with mean 0 and variance 1."""
    leverage: bool = False
    """Adds `rho`, the correlation of today's return shock with the shock to tomorrow's volatility."""
    mean: str = Field(default="sample", json_schema_extra={"enum": [*MEANS]})
    """m: the sample mean, or zero."""


class Described(Schema):
    name: str
    """Its name in requests and results."""
    description: str
    """What it is."""


class ParameterEntry(Described):
    """A parameter of some model."""

    lower: float
    """The least value at which it can be fixed."""
    upper: float
    """The greatest value at which it can be fixed."""
    prior_families: list[str]
    """The families that its prior may have."""
    default_prior: Prior | None
    """Null for `mu`, whose default is normal with variance 20 around the log of the sample variance."""


class LawEntry(Described):
    """A law of the return shocks."""

    parameters: list[str]
    """The parameters that it adds to the model."""


class OptionEntry(Described):
    """A key of a request's `options`."""

    default: int | str | None
    """Null where it depends on the request."""
    choices: list[int | str]
    """The values that it takes."""
    span: tuple[int, int] | None
    """The least and the greatest of the whole numbers that it takes besides."""


class MethodEntry(Described):
    """A method of estimation."""

    options: list[OptionEntry]
    """Its own settings."""


class SamplerEntry(MethodEntry):
    """A sampler of `mcmc`."""

    default_draws: int
    """The draws that it keeps unless asked for another number."""


class Combination(Schema):
    """A model and a way of estimating it that go together."""

    method: str
    """A fit's `method`."""
    sampler: str | None
    """A fit's `sampler`; null for a method that has none."""
    errors: str
    """A model's `errors`."""
    leverage: bool
    """A model's `leverage`."""


class Limits(Schema):
    """The limits on your team's requests."""

    min_returns: int
    """The fewest returns in a fit."""
    max_returns: int
    """The most returns in a fit."""
    max_body_bytes: int
    """The largest request body."""
    max_draws: int
    """The most draws, over all chains."""
    max_job_seconds: float
    """How long a job may run before it fails."""
    max_requests_per_second: float
    """The team's lasting rate, in each API process. Ten seconds' worth may come at once."""
    max_queued_jobs: int
    """With this many unfinished jobs, the team can submit no more. Those of its schedules are counted apart."""


class Catalogue(Schema):
    """What can be estimated, and how."""

    errors: list[LawEntry]
    """The shock laws."""
    parameters: list[ParameterEntry]
    """Every parameter. All models have `mu`, `phi` and `sigma`; leverage adds `rho`."""
    methods: list[MethodEntry]
    """The methods of estimation."""
    samplers: list[SamplerEntry]
    """The samplers of `mcmc`."""
    combinations: list[Combination]
    """Every combination that a fit accepts."""
    limits: Limits
    """The limits in force."""
