"""/health: for load balancers and container health checks."""

from fastapi import APIRouter, Request

from volserve.app.health.schemas import Health
from volserve.app.http.problems import ProblemError, documented

router = APIRouter(prefix="/health", tags=["Health"])


@router.get("/live")
async def check_live() -> Health:
    """Answers as long as the process does."""
    return Health(status="live")


@router.get("/ready", responses=documented({503: "A job would not run; `detail` says what is missing."}))
async def check_ready(request: Request) -> Health:
    """Answers 200 once a job would run: the database, its schema, the broker and a warm worker are all there."""
    if faults := await request.app.state.readiness.faults():
        raise ProblemError(503, "not_ready", " ".join(faults), {"Retry-After": "1"})
    return Health(status="ready")
