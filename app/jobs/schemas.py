"""Jobs as the API shows them."""

from datetime import datetime
from typing import Any

from pydantic import field_validator

from volserve.app.http.schemas import Schema
from volserve.app.jobs.records import Kind, Status
from volserve.app.models.schemas import Model

_BASIC_MODEL = Model().model_dump()


class JobError(Schema):
    """Why a job failed."""

    code: str
    """`estimation_failed`, `time_limit`, `worker_lost` or `internal_error`."""
    detail: str
    """The cause and the remedy."""


class Job(Schema):
    """A piece of work and its outcome."""

    id: str
    """Names the job in its routes."""
    kind: Kind
    """What the job computes."""
    parent_id: str | None
    """The comparison or the run that the job is a part of."""
    series_id: str | None
    """The stored series that it was made from."""
    status: Status
    """`queued` and `running` change; the others are final."""
    progress: float
    """The fraction done, from 0 to 1."""
    request: Any
    """The request, with its defaults resolved and without its data."""
    result: Any
    """Null until the job has succeeded."""
    error: JobError | None
    """Null unless the job has failed."""
    attempts: int
    """How often the job was started; above 1 after a worker was lost."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When its latest attempt began."""
    finished_at: datetime | None
    """When it ended."""
    pruned_at: datetime | None
    """When a fit's chains and paths were removed, to save room."""

    @field_validator("request", mode="before")
    @classmethod
    def _spell_out_models(cls, request: Any) -> Any:
        """A stored model leaves out the fields that are at their defaults."""
        if isinstance(request, dict) and "model" in request:
            return request | {"model": _BASIC_MODEL | request["model"]}
        # An analysis has a `kind`, and its models are only names.
        if isinstance(request, dict) and "models" in request and "kind" not in request:
            return request | {"models": [_BASIC_MODEL | each for each in request["models"]]}
        return request


class JobPage(Schema):
    """Jobs, newest first."""

    items: list[Job]
    """This page's jobs."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""
