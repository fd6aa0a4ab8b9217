"""/v1/jobs: jobs of all kinds."""

from typing import Annotated, Any

from fastapi import Query

from volserve.app.context import CurrentContext
from volserve.app.http.routing import strict_router
from volserve.app.jobs import service
from volserve.app.jobs.lifecycle import add_lifecycle_routes
from volserve.app.jobs.parameters import ListQuery
from volserve.app.jobs.schemas import Job, JobPage, KindName

router = strict_router("/v1/jobs", "Jobs")


@router.get("", response_model=JobPage)
def list_jobs(
    context: CurrentContext,
    listing: ListQuery,
    kind: Annotated[KindName | None, Query(description="Only jobs of this kind.")] = None,
) -> dict[str, Any]:
    """Jobs of all kinds, newest first."""
    return service.page(context, kind, listing)


add_lifecycle_routes(router, None, Job)
