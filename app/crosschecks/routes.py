"""/v1/fits/{id}/particle-filter and /spillover."""

from typing import Annotated

from fastapi import Query, Response

from volserve.app.context import CurrentContext
from volserve.app.crosschecks import service
from volserve.app.crosschecks.results import ParticleFilter, Spillover
from volserve.app.http.routing import ResourceId, strict_router
from volserve.app.http.tables import CSV_ANSWER, Format, csv_response, json_response
from volserve.app.jobs.lifecycle import NO_RESULT

router = strict_router("/v1/fits", "Fits")
_PARTICLES = Query(ge=100, description="In each run. By default 1,000, and fewer for over 5,000 returns.")


@router.get("/{id}/particle-filter", response_model=ParticleFilter, responses=CSV_ANSWER | NO_RESULT)
def read_particle_filter(
    context: CurrentContext,
    job_id: ResourceId,
    particles: Annotated[int | None, _PARTICLES] = None,
    form: Format = "json",
) -> Response:
    """The likelihood, the filtered volatility and the PIT by simulation, as a check on the grid filter."""
    heading, columns = service.particle_filter(context, job_id, particles)
    if form == "csv":
        return csv_response(columns, f"particle-filter-{job_id}", heading["warnings"])
    return json_response(heading | columns)


@router.get("/{id}/spillover", responses=NO_RESULT)
def read_spillover(
    context: CurrentContext,
    job_id: ResourceId,
    from_fit: Annotated[str, Query(description="A fit of the other series.")],
) -> Spillover:
    """Mahieu and Schotman's LM test, for a fit with normal or flexible errors and no leverage."""
    return service.spillover(context, job_id, from_fit)
