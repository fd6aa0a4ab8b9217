"""A comparison's request, as it is sent and as it is resolved."""

from typing import Self

from pydantic import Field, model_validator

from volserve.app.data.schemas import DataOrLevelsRequest, Prefiltering, ResolvedReading
from volserve.app.fits.schemas import SamplingOptions
from volserve.app.models.schemas import Model


class ComparisonOptions(SamplingOptions):
    models: list[Model] | None = Field(default=None, max_length=50)
    """Two or more different models; by default, all that the sampler takes, but for `flexible` errors."""


class ComparisonRequest(ComparisonOptions, Prefiltering, DataOrLevelsRequest):
    """A series and models. Only the data is required. A prior serves each model that has its parameter."""

    @model_validator(mode="after")
    def _complete_models(self) -> Self:
        self.models = self.models and list(map(self.completed, self.models))
        return self


class ResolvedComparisonRequest(ResolvedReading, Prefiltering, ComparisonOptions):
    """A request without its data, and with every default filled in."""
