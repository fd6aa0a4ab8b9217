"""A router whose routes refuse unknown query parameters, and keep to the caller's rights and limits."""

from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from inspect import iscoroutinefunction
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Path, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute

from volserve.app.http.parsing import parse_json
from volserve.app.http.problems import ProblemError, documented, shorten
from volserve.app.http.schemas import suggest

_COMMON_PROBLEMS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key may only read; or the service has no keys, and the request is not its own machine's.",
    422: "The request cannot be used; `detail` says why.",
    429: "The team is over a limit; `Retry-After` says when to try again.",
    503: "The database is unavailable.",
}
# The `openapi_extra` of a route that is no GET and yet changes nothing, so that a read-only key may call it.
ONLY_READS = {"x-only-reads": True}
BODY_PROBLEMS = {400: "The body is not valid JSON.", 413: "The body is too large.", 415: "The body is not plain JSON."}

# A client that is still sending when the connection closes sees a reset, not our answer. So read on for a while.
_MOST_DISCARDED_BYTES = 256 * 2**20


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
        takes_a_thread = not iscoroutinefunction(self.endpoint)

        async def handle_strictly(given: Request) -> Response:
            request, caller = _JsonRequest(given.scope, given.receive), given.state.caller
            if caller.is_read_only and not only_reads:
                await discard_body(request)
                detail = "This key may only read. Send a full key, which `volserve keys create TEAM` makes."
                raise ProblemError(403, "read_only_key", detail)
            # First, so that a slow upload holds none of the team's threads.
            await request.receive_body(is_optional=may_lack_a_body)
            for name in request.query_params:
                if name not in known:
                    detail = f"Unknown query parameter `{shorten(name)}`. {suggest(shorten(name), known)}"
                    raise ProblemError(422, "invalid_request", detail)
            async with caller.share.routes if takes_a_thread else nullcontext():
                return await handle(request)

        return handle_strictly


class _JsonRequest(Request):
    """FastAPI calls `body` and then `json`, for the routes that declare a body."""

    async def receive_body(self, *, is_optional: bool) -> None:
        self._body, self._is_optional = await read_body(self), is_optional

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


async def read_body(request: Request) -> bytes:
    limit = request.app.state.services.settings.max_body_bytes
    detail = f"The body is over the limit of {limit:,} bytes. Send a shorter series, or fewer digits."
    too_large = ProblemError(413, "body_too_large", detail)
    if "expect" in request.headers and int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size <= limit:
            chunks.append(chunk)
        elif size > limit + _MOST_DISCARDED_BYTES:
            break
    if size > limit:
        raise too_large
    return b"".join(chunks)


async def discard_body(request: Request) -> None:
    """Before a refusal. A client that sent `Expect` holds its body back until it is asked."""
    size = 0
    if "expect" not in request.headers:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > request.app.state.services.settings.max_body_bytes:
                break
