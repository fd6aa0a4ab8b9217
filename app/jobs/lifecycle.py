"""The routes that every kind of job has: submit, list, read, wait, cancel and delete."""

from collections.abc import Callable
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Body, Response
from fastapi.openapi.models import Example
from pydantic import BaseModel

from volserve.app.context import Context, CurrentContext
from volserve.app.http.problems import documented
from volserve.app.http.routing import BODY_PROBLEMS, ResourceId
from volserve.app.jobs import service
from volserve.app.jobs.kinds import KINDS
from volserve.app.jobs.parameters import IdempotencyKey, ListQuery, Wait
from volserve.app.jobs.records import JobRecord
from volserve.app.jobs.schemas import Job, page_schema

NOT_FOUND = documented({404: "There is no such job."})
NO_RESULT = NOT_FOUND | documented({409: "The job has not succeeded, or has no such result."})


def add_submit_route(
    router: APIRouter,
    kind: str,
    schemas: tuple[type[BaseModel], type[Job]],
    submit: Callable[[Context, Any, str | None], JobRecord],
    examples: dict[str, Example],
    description: str,
) -> None:
    """`schemas` are those of the request and of the job."""
    request_schema, job_schema = schemas

    async def create(
        context: CurrentContext,
        body: Annotated[request_schema, Body(openapi_examples=examples)],  # type: ignore[valid-type]
        response: Response,
        key: IdempotencyKey = None,
        wait: Wait = 0,
    ) -> JobRecord:
        job = await to_thread.run_sync(submit, context, body, key, limiter=context.caller.share.submissions)
        return await accepted(context, job, router.prefix, wait, response)

    router.post(
        "",
        name=f"create_{kind}",
        status_code=202,
        response_model=job_schema,
        responses=documented(BODY_PROBLEMS),
        description=f"{description} `Location` names the job; with `wait`, the answer holds its result.",
    )(create)


async def accepted(context: Context, job: JobRecord, prefix: str, wait: float, response: Response) -> JobRecord:
    response.headers["Location"] = f"{prefix}/{job.id}"
    context.allowance.end_turn()
    is_read_again = wait or job.has_ended
    return _with_retry_hint(await service.wait_for(context, None, job.id, wait) if is_read_again else job, response)


def add_job_routes(router: APIRouter, kind: str, schema: type[Job]) -> None:
    """List, read, cancel and delete the jobs of one kind."""
    plural = KINDS[kind].plural
    page = page_schema(schema, plural.replace("_", " "))

    @router.get("", name=f"list_{plural}", response_model=page, description=page.__doc__)
    def list_jobs(context: CurrentContext, listing: ListQuery) -> dict[str, Any]:
        return service.page(context, kind, listing)

    add_lifecycle_routes(router, kind, schema)


def add_lifecycle_routes(router: APIRouter, kind: str | None, schema: type[Job]) -> None:
    noun = kind or "job"
    has_ended = NOT_FOUND | documented({409: "The job has already succeeded or failed."})

    @router.get("/{id}", name=f"read_{noun}", response_model=schema, responses=NOT_FOUND)
    async def read(context: CurrentContext, job_id: ResourceId, response: Response, wait: Wait = 0) -> JobRecord:
        """The job, with a `Retry-After` header until it ends."""
        return _with_retry_hint(await service.wait_for(context, kind, job_id, wait), response)

    @router.post("/{id}/cancel", name=f"cancel_{noun}", response_model=schema, responses=has_ended)
    def cancel(context: CurrentContext, job_id: ResourceId) -> JobRecord:
        """Stop a queued or running job. Cancelling twice is harmless."""
        return service.cancel(context, kind, job_id)

    @router.delete("/{id}", name=f"delete_{noun}", status_code=204, responses=NOT_FOUND)
    def delete(context: CurrentContext, job_id: ResourceId) -> None:
        """Remove the job with its data, results and parts, stopping it if it runs. A part that is pinned stays."""
        service.delete(context, kind, job_id)


def _with_retry_hint(job: JobRecord, response: Response) -> JobRecord:
    if not job.has_ended:
        response.headers["Retry-After"] = "1"
    return job
