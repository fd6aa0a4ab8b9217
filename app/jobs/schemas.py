"""Jobs as the API shows them."""

from datetime import datetime
from typing import Any

from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo, create_model, field_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, PydanticKnownError, core_schema

from volserve.app.http.schemas import Schema
from volserve.app.jobs.kinds import KINDS
from volserve.app.jobs.records import MODEL_REASON, Status
from volserve.app.models.schemas import Model

_BASIC_MODEL = Model().model_dump()


class KindName(str):
    """Checked and documented like an enum, whose members are the registered kinds."""

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: type, _handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(cls._check, core_schema.str_schema(), ref="Kind")

    @classmethod
    def __get_pydantic_json_schema__(cls, _schema: CoreSchema, _handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        return {"type": "string", "enum": list(KINDS), "title": "Kind"}

    @staticmethod
    def _check(name: str) -> str:
        if name not in KINDS:
            *others, last = map(repr, KINDS)
            raise PydanticKnownError("enum", {"expected": f"{', '.join(others)} or {last}"})
        return name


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
    kind: KindName
    """What the job computes."""
    parent_id: str | None
    """The comparison, the run or the joint fit that the job is a part of."""
    series_id: str | None
    """The stored series that it was made from."""
    status: Status
    """`queued` and `running` change; the others are final."""
    progress: float
    """The fraction done, from 0 to 1."""
    request: Any
    """The request, with its defaults resolved and without its data."""
    model_reason: str | None = None
    """Why `auto` chose the model that `request` shows. Null if it was not asked for."""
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
    def _spell_out_models(cls, request: Any, info: ValidationInfo) -> Any:
        """A stored model leaves out the fields that are at their defaults."""
        kind = KINDS.get(info.data.get("kind", ""))
        if not (kind and kind.has_models and isinstance(request, dict)):
            return request
        if "model" in request:
            shown = {name: value for name, value in request.items() if name != MODEL_REASON}
            return shown | {"model": _BASIC_MODEL | request["model"]}
        if "models" in request:
            return request | {"models": [_BASIC_MODEL | each for each in request["models"]]}
        return request


class JobPage(Schema):
    """Jobs, newest first."""

    items: list[Job]
    """This page's jobs."""
    next: str | None
    """Send as `cursor`, with the same filters, for the next page. Null on the last."""


def page_schema(job: type[Job], plural: str) -> type[JobPage]:
    """The page of one kind's jobs: `FitPage` for `FitJob`."""
    return create_model(
        f"{job.__name__.removesuffix('Job')}Page",
        __base__=JobPage,
        __doc__=f"{plural.capitalize()}, newest first.",
        items=(list[job], Field(description=f"This page's {plural}.")),  # type: ignore[valid-type]
    )
