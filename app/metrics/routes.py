"""/metrics: for Prometheus."""

from fastapi import Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from volserve.app.context import CurrentContext
from volserve.app.http.routing import strict_router
from volserve.app.metrics.service import exposition

router = strict_router("/metrics", "Health")


@router.get("", response_class=PlainTextResponse)
def read_metrics(context: CurrentContext, request: Request) -> PlainTextResponse:
    """The whole deployment's queue, jobs and workers; this process's requests; and the ages of your team's data."""
    return PlainTextResponse(exposition(context, request.app.state.latency), media_type=CONTENT_TYPE_PLAIN_0_0_4)
