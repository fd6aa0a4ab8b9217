# Generated from the OpenAPI document by `make client`. Do not edit.
"""The keywords that the measurements add to the client's methods."""

from typing import Literal, TypedDict

from numpy.typing import ArrayLike

VolumeLaw = Literal["normal", "poisson"]


class InputColumns(TypedDict, total=False):
    """The measurements' columns. In a job, one that has its measurement's name may hold the model's field."""

    volume: ArrayLike
    realized_variance: ArrayLike
    open: ArrayLike
    high: ArrayLike
    low: ArrayLike


class InputHeaders(TypedDict, total=False):
    """Their headers or positions in a file."""

    volume_column: str | int
    realized_variance_column: str | int
    open_column: str | int
    high_column: str | int
    low_column: str | int


class MeasurementFields(TypedDict, total=False):
    """The fields of a model that say whether it has each measurement."""

    volume: bool | Literal["normal", "poisson"]
    realized_variance: bool
    range: bool


class MeasurementSettings(TypedDict, total=False):
    """The fields of a model that say how it treats them."""

    volume_trend: Literal["moving", "none"]
    realized_variance_error: Literal["independent", "dependent"]
    range_estimator: Literal["parkinson", "garman_klass"]
    range_trend: Literal["moving", "none"]


class MeasurementChoices(TypedDict, total=False):
    """For a job: each measurement's law, and the field of one that has no column of its own name."""

    volume_law: VolumeLaw
    range: bool
