"""A fit's request, as it is sent and as it is resolved."""

from typing import Any, Self

from pydantic import Field, model_validator

from volserve.app.data.schemas import DataOrLevelsRequest, DataRequest, Prefiltering, ResolvedReading
from volserve.app.http.schemas import RequestSchema, WholeNumber
from volserve.app.models.priors import Prior
from volserve.app.models.schemas import Model, ModelOrAuto
from volserve.estimation.inference.methods import METHODS
from volserve.estimation.model import specification as engine


class SamplingOptions(RequestSchema):
    sampler: str | None = None
    """For `mcmc`: `marginal`, the default, `marginal_direct`, `single_move`, `mixture` or `multi_move`."""
    draws: WholeNumber | None = None
    """For `mcmc`: the draws kept over all chains, rounded up to a multiple of `chains`; 4,000 for `marginal`."""
    chains: WholeNumber | None = None
    """For `mcmc`; 4 by default."""
    seed: WholeNumber | None = None
    """From 0 to 2^53 - 1. The same seed gives the same numbers. Without one, one is drawn and reported."""
    priors: dict[str, Prior] = Field(default_factory=dict)
    """For `mcmc`: priors by parameter, in place of the defaults that `GET /v1/models` lists."""
    options: dict[str, WholeNumber | str] = Field(default_factory=dict)
    """Settings of the method or the sampler, such as `burn_in`. `GET /v1/models` lists them."""


class FitOptions(SamplingOptions):
    model: ModelOrAuto = Field(default_factory=Model)
    """`auto` is the model recommended for these data, with its priors. By default, normal shocks without leverage."""
    method: str = Field(default="mcmc", json_schema_extra={"enum": [*METHODS]})
    """How to estimate. `GET /v1/models` lists the models that each method takes."""
    fixed: dict[str, float] = Field(default_factory=dict)
    """Parameters to hold at these values. When all are fixed, the fit only filters and smooths."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_model_fields(cls, fields: Any) -> Any:
        for name in Model.model_fields if isinstance(fields, dict) else ():
            if name in fields and (name not in cls.model_fields or _selects(name, fields[name])):
                raise ValueError(f"This `{name}` describes the model. Put it inside `model`.")
        return fields

    @property
    def named_model(self) -> engine.Model:
        """The model, once `auto` has been resolved."""
        assert isinstance(self.model, Model)
        return self.model.for_engine()

    def as_options(self) -> dict[str, Any]:
        """In the form in which a job stores them."""
        return self.model_dump(include=set(FitOptions.model_fields)) | {"model": self.named_model.as_dict()}


def _selects(name: str, value: Any) -> bool:
    """Whether a field that holds data beside the returns has the form of the model's field of that name."""
    if name.endswith("regressors"):
        return isinstance(value, list) and all(isinstance(each, str) for each in value)
    return isinstance(value, bool | str)


class ModelledData(FitOptions, DataRequest):
    @model_validator(mode="after")
    def _complete_model(self) -> Self:
        self.model = self.completed(self.model) if isinstance(self.model, Model) else self.model
        return self


class FitRequest(ModelledData, DataOrLevelsRequest, Prefiltering):
    """A series and a model. Only `returns`, `prices`, `levels` or `series_id` is required."""


class ResolvedFitRequest(ResolvedReading, Prefiltering, FitOptions):
    """A request without its data, and with every default filled in. Sent with the same data, it repeats the fit."""

    model: Model = Field(default_factory=Model)
    """The model, or what `auto` became."""
