"""Gives each request an id, a line in the log, and a place in the metrics."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from prometheus_client import Histogram
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from volserve.app.access.records import KEY_PREFIX
from volserve.app.http.handlers import as_problem
from volserve.app.logs import logging_with

logger = logging.getLogger(__name__)

_REQUEST_ID = re.compile(rf"(?!.*{KEY_PREFIX})[A-Za-z0-9_.:-]{{1,64}}")
# No standard has a status for a client that left first. This one is the custom.
_CLIENT_LEFT = 499


class Observer:
    def __init__(self, app: ASGIApp, latency: Histogram) -> None:
        self._app, self._latency = app, latency

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, began, status = Request(scope), time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
            await send(message)

        with logging_with(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except ClientDisconnect:
                pass
            except Exception as error:
                logger.exception("The request met an unexpected error")
                if not status:
                    await as_problem(request, error).response()(scope, receive, send_with_id)
            finally:
                self._record(request, status or _CLIENT_LEFT, time.perf_counter() - began)

    def _record(self, request: Request, status: int, seconds: float) -> None:
        """By the route's pattern: a path or a query is the caller's text, and may hold anything."""
        route = getattr(request.scope.get("route"), "path", "other")
        method = request.method if request.method in HTTPMethod.__members__ else "other"
        waits = "true" if request.query_params.get("wait", "0") != "0" else "false"
        self._latency.labels(method, route, str(status), waits).observe(seconds)
        with logging_with(method=method, route=route, status=status, seconds=round(seconds, 4)):
            logger.info("%s %s %d", method, route, status)
