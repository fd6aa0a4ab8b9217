"""The routes that every kind of job has: list, read, wait, cancel and delete."""

from typing import Any

from fastapi import APIRouter, Response

from app.context import Context, CurrentContext
from app.http.problems import documented
from app.jobs import service
from app.jobs.parameters import JobId, ListQuery, Wait
from app.jobs.records import JobRecord, Kind
from app.jobs.schemas import Job, JobPage

NOT_FOUND = documented({404: "There is no such job."})
NO_RESULT = NOT_FOUND | documented({409: "The job has not succeeded, or has no such result."})


def add_list_route(router: APIRouter, kind: Kind, schema: type[JobPage]) -> None:
    @router.get("", name=f"list_{kind}s", response_model=schema, description=f"{kind.title()}s, newest first.")
    def list_jobs(context: CurrentContext, listing: ListQuery) -> dict[str, Any]:
        return service.page(context, kind, listing)


def add_lifecycle_routes(router: APIRouter, kind: Kind | None, schema: type[Job]) -> None:
    noun = kind or "job"
    has_ended = NOT_FOUND | documented({409: "The job has already succeeded or failed."})

    @router.get("/{id}", name=f"read_{noun}", response_model=schema, responses=NOT_FOUND)
    async def read(context: CurrentContext, job_id: JobId, response: Response, wait: Wait = 0) -> JobRecord:
        """The job, with a `Retry-After` header until it ends."""
        return _with_retry_hint(await service.wait_for(context, kind, job_id, wait), response)

    @router.post("/{id}/cancel", name=f"cancel_{noun}", response_model=schema, responses=has_ended)
    def cancel(context: CurrentContext, job_id: JobId) -> JobRecord:
        """Stop a queued or running job. Cancelling twice is harmless."""
        return service.cancel(context, kind, job_id)

    @router.delete("/{id}", name=f"delete_{noun}", status_code=204, responses=NOT_FOUND)
    def delete(context: CurrentContext, job_id: JobId) -> None:
        """Remove the job with its data and results, stopping it if it runs."""
        service.delete(context, kind, job_id)


async def accepted(context: Context, router: APIRouter, job: JobRecord, wait: float, response: Response) -> JobRecord:
    """The answer to the POST that made the job."""
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    if wait:
        job = await service.wait_for(context, None, job.id, wait)
    return _with_retry_hint(job, response)


def _with_retry_hint(job: JobRecord, response: Response) -> JobRecord:
    if not job.has_ended:
        response.headers["Retry-After"] = "1"
    return job
