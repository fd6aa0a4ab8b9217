"""A router whose routes refuse unknown query parameters, and keep to the caller's rights and limits."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from inspect import iscoroutinefunction
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Path, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from volserve.app.http.bodies import read_body
from volserve.app.http.idempotency import KEYED, once
from volserve.app.http.parsing import parse_json
from volserve.app.http.problems import ProblemError, documented, shorten
from volserve.app.http.schemas import suggest

_COMMON_PROBLEMS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key may only read; or the team's quota is used up; or a service without keys was called from afar.",
    422: "The request cannot be used; `detail` says why.",
    429: "The team is over a limit; `Retry-After` says when to try again.",
    503: "The database is unavailable.",
}
# The `openapi_extra` of a route that is no GET and yet changes nothing, so that a read-only key may call it.
ONLY_READS = {"x-only-reads": True}
BODY_PROBLEMS = {
    400: "The body is not valid JSON.",
    408: "The body stalled.",
    413: "The body is too large.",
    415: "The body is not plain JSON.",
}


ResourceId = Annotated[str, Path(alias="id", description="Its `id`. A series' or a portfolio's name will do too.")]


def strict_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=_StrictRoute, responses=documented(_COMMON_PROBLEMS))


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [field.alias for field in get_flat_params(self.dependant) if isinstance(field.field_info, Query)]
        # The fields of a model that stands for the whole query.
        for field in self.dependant.query_params:
            known += getattr(field.field_info.annotation, "model_fields", [])

        only_reads = self.methods == {"GET"} or ONLY_READS.items() <= (self.openapi_extra or {}).items()
        may_lack_a_body = self.body_field is not None and not self.body_field.field_info.is_required()
        is_keyed = (self.openapi_extra or {}).get("parameters") == KEYED["parameters"]
        takes_a_thread = not iscoroutinefunction(self.endpoint)

        async def handle_strictly(given: Request) -> Response:
            request, caller = _JsonRequest(given.scope, given.receive), given.state.caller
            if caller.is_read_only and not only_reads:
                detail = "This key may only read. Send a full key, which `volserve keys create TEAM` makes."
                raise ProblemError(403, "read_only_key", detail)
            for name in request.query_params:
                if name not in known:
                    detail = f"Unknown query parameter `{shorten(name)}`. {suggest(shorten(name), known)}"
                    raise ProblemError(422, "invalid_request", detail)
            # First, so that a slow upload holds none of the team's threads.
            body = await request.receive_body(is_optional=may_lack_a_body)
            if not takes_a_thread:
                return await handle(request)
            with _abandoned_with_its_caller(request) if only_reads else nullcontext():
                async with caller.share.routes:
                    if request.state.allowance.is_abandoned:
                        raise ClientDisconnect
                    return await (once(request, body, partial(handle, request)) if is_keyed else handle(request))

        return handle_strictly


class _JsonRequest(Request):
    """FastAPI calls `body` and then `json`, for the routes that declare a body."""

    async def receive_body(self, *, is_optional: bool) -> bytes:
        self._body, self._is_optional = await read_body(self), is_optional
        self.state.body = self._body
        return self._body

    async def body(self) -> bytes:
        if self._body or not self._is_optional:
            self._require_plain_json()
        return self._body

    async def json(self) -> Any:
        # Room for a date beside each value, and for as many nulls as values.
        most_values = 4 * self.app.state.services.settings.max_returns + 10_000
        return await to_thread.run_sync(
            parse_json, self._body, most_values, limiter=self.state.caller.share.submissions
        )

    def _require_plain_json(self) -> None:
        media_type = self.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type != "application/json":
            detail = f"The Content-Type is {shorten(media_type) or 'missing'}. Send `Content-Type: application/json`."
            raise ProblemError(415, "unsupported_media_type", detail)
        if self.headers.get("content-encoding", "identity").lower() != "identity":
            detail = "The body has a Content-Encoding, which is not supported. Send it uncompressed."
            raise ProblemError(415, "unsupported_media_type", detail)


@contextmanager
def _abandoned_with_its_caller(request: Request) -> Iterator[None]:
    """Once the body has come, the server's next message says that the caller has gone."""

    async def watch() -> None:
        request.state.allowance.is_abandoned = (await request.receive())["type"] == "http.disconnect"

    watcher = asyncio.create_task(watch())
    try:
        yield
    finally:
        watcher.cancel()
