"""A model in a request, and the catalogue of models."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from volserve.app.http.schemas import RequestSchema, Schema, WholeNumber, with_fields
from volserve.app.models.priors import Prior
from volserve.estimation.data.calendar import EFFECTS
from volserve.estimation.fitting.recommending import AUTO
from volserve.estimation.model import specification as engine
from volserve.estimation.model.laws import LAWS
from volserve.estimation.model.measurements import MEASUREMENTS
from volserve.estimation.model.measurements.base import Measurement
from volserve.estimation.model.processes import ONE_FACTOR, PROCESSES


def _refusing_data(form: type, wanted: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, form):
            raise ValueError(f"Send {wanted}, or leave it out. The values themselves go beside the returns.")
        return value

    return BeforeValidator(check)


_Names = Annotated[
    list[str], Field(max_length=engine.MAX_PARAMETERS, fail_fast=True), _refusing_data(dict, "a list of names")
]
_Effect = Annotated[str, Field(json_schema_extra={"enum": [*EFFECTS]})]


def _measurement_fields(measurement: type[Measurement]) -> dict[str, tuple[Any, Any]]:
    """The one that asks for it, and one for each of its settings."""
    marks: dict[str, Any] = {"inputs": [each.name for each in measurement.inputs], "label": measurement.label}
    marks |= {} if measurement.is_implied_by_data else {"implied": False}
    left_out = "whether the request posts its data" if measurement.is_implied_by_data else "false"
    description = f"{measurement.description} Left out, {left_out}."
    form: Any = Annotated[bool, _refusing_data(list, "true or false")]
    if variants := measurement.variants:

        def as_variant(value: Any) -> Any:
            if not isinstance(value, bool | str):
                raise ValueError(
                    f"Send true, false, {' or '.join(variants)}. The values themselves go beside the returns."
                )
            return variants[0] if value is True else value

        named: Any = Annotated[str, Field(json_schema_extra={"enum": [*variants]})]
        form = Annotated[bool | named, BeforeValidator(as_variant)]
        description += f" True is `{variants[0]}`."
    asking = Field(default_factory=bool, description=description, json_schema_extra={"x-measurement": marks})
    return {measurement.name: (form, asking)} | {
        each.name: (
            str,
            Field(each.choices[0], description=each.description, json_schema_extra={"enum": [*each.choices]}),
        )
        for each in measurement.settings
    }


@with_fields({name: field for each in MEASUREMENTS.values() for name, field in _measurement_fields(each).items()})
class Model(RequestSchema):
    """y_t = m + exp(h_t / 2) z_t, where the log-variance follows h_{t+1} = mu + phi (h_t - mu) + sigma eta_t."""

    errors: str = Field(default="normal", json_schema_extra={"enum": [*LAWS]})
    """The law of the shock z_t, always with mean 0 and variance 1."""
    leverage: bool = False
    """Adds `rho`, the correlation of today's return shock with the shock to tomorrow's volatility."""
    mean: str = Field(default="sample", json_schema_extra={"enum": [*engine.MEANS]})
    """m: the sample mean, zero, or an `estimated` intercept. Left out, it is estimated if the mean has another part."""
    ar: WholeNumber = 0
    """The autoregressive order of the mean's errors, up to 5. Adds `ar1`, `ar2` and so on."""
    ma: WholeNumber = 0
    """Their moving-average order, up to 5. Adds `ma1`, `ma2` and so on."""
    in_mean: bool = False
    """The mean gains `in_mean` times the variance. Not with `ar` or `ma`."""
    regressors: _Names = Field(default_factory=list)
    """The mean's regressors, each adding `b_<name>`. Left out, those that the request posts as `regressors`."""
    volatility_regressors: _Names = Field(default_factory=list)
    """The log-variance's, each adding `c_<name>`. Left out, those that the request posts as `volatility_regressors`."""
    calendar: list[_Effect] = Field(default_factory=list, max_length=len(EFFECTS))
    """Regressors made from the dates, in the mean and the log-variance. `weekend` is 1 after any closure.
    `time_of_day`, `after_closure` and `weekend_trading` enter the log-variance alone."""
    volatility: str = Field(default=ONE_FACTOR, json_schema_extra={"enum": [*PROCESSES]})
    """The process of the log-variance. `GET /v1/models` describes each."""

    @model_validator(mode="after")
    def _resolve_mean(self) -> Self:
        if "mean" not in self.model_fields_set:
            mean = engine.Model(**self.model_dump(include={"ar", "ma", "in_mean", "regressors", "calendar"})).mean
            # Otherwise it stays left out, since posted regressors may yet decide it.
            if mean != self.mean:
                self.mean = mean
        return self

    def for_engine(self) -> engine.Model:
        return engine.Model(**self.model_dump())


def _model_or_auto(value: Any) -> Any:
    """Validates a model here, so that its faults are told once, and not for each member of the union."""
    if isinstance(value, str) and value != AUTO:
        raise ValueError(f'Send "{AUTO}", or an object such as {{"errors": "t", "leverage": true}}.')
    return value if isinstance(value, str) else Model.model_validate(value)


ModelOrAuto = Annotated[Model | Literal["auto"], BeforeValidator(_model_or_auto)]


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
    """Null where it is a normal law scaled to the data; for `mu`, with variance 20 around the log sample variance."""


class LawEntry(Described):
    """A law of the return shocks."""

    parameters: list[str]
    """The parameters that it adds to the model."""
    label: str
    """Its name for people."""
    compared_by_default: bool
    """Whether a comparison that names no models holds it."""


class ProcessEntry(Described):
    """A process of the log-variance, which a model names in `volatility`."""

    label: str
    """What a model's name says of it; empty for the default."""


class InputEntry(Described):
    """A column beside the returns. A request has a field of this name, and a file the option `<name>_column`."""

    label: str
    """Its name for people."""
    is_price: bool = False
    """Whether it goes with the closes: a file's is then stored unasked, and adjusted as they are."""


class MeasurementEntry(Described):
    """Data beside the returns that show the volatility too. A model has a field of this name."""

    label: str
    """Its name for people."""
    inputs: list[InputEntry]
    """The columns that it reads."""
    variants: list[str]
    """What its field takes besides true and false. True is the first."""
    is_implied_by_data: bool = True
    """Whether a model that leaves its field out has it wherever the request posts its inputs."""


class PartEntry(Described):
    """What a model can have beyond the basic one."""

    parameters: list[str]
    """The parameters that it can add. `<name>` stands for a regressor's."""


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
    parts: list[str] = Field(default_factory=list)
    """The parts that the model may have, alone or together."""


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
    processes: list[ProcessEntry]
    """The volatility processes."""
    measurements: list[MeasurementEntry]
    """The measurements."""
    parts: list[PartEntry] = Field(default_factory=list)
    """The parts of the richer models."""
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
