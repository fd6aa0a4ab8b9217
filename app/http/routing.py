"""A router whose routes refuse unknown query parameters and read their bodies within limits."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Path, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute

from app.http.parsing import parse_json
from app.http.problems import ProblemError, documented, shorten
from app.http.schemas import suggest

_COMMON_PROBLEMS = {422: "The request cannot be used; `detail` says why.", 503: "The database is unavailable."}
BODY_PROBLEMS = {400: "The body is not valid JSON.", 413: "The body is too large.", 415: "The body is not plain JSON."}

# A client that is still sending when the connection closes sees a reset, not our answer. So read on for a while.
_MOST_DISCARDED_BYTES = 256 * 2**20


ResourceId = Annotated[str, Path(alias="id", description="Its `id`.")]


def strict_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=_StrictRoute, responses=documented(_COMMON_PROBLEMS))


class _StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = [field.alias for field in get_flat_params(self.dependant) if isinstance(field.field_info, Query)]
        # The fields of a model that stands for the whole query.
        for field in self.dependant.query_params:
            known += getattr(field.field_info.annotation, "model_fields", [])

        async def handle_strictly(request: Request) -> Response:
            for name in request.query_params:
                if name not in known:
                    detail = f"Unknown query parameter `{shorten(name)}`. {suggest(shorten(name), known)}"
                    raise ProblemError(422, "invalid_request", detail)
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_strictly


class _JsonRequest(Request):
    """FastAPI calls `body` and then `json`, for the routes that declare a body."""

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._body = await read_body(self)
            self._require_plain_json()
        return self._body

    async def json(self) -> Any:
        # Room for a date beside each value, and for as many nulls as values.
        most_values = 4 * self.app.state.context.settings.max_returns + 10_000
        return await to_thread.run_sync(parse_json, await self.body(), most_values)

    def _require_plain_json(self) -> None:
        media_type = self.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type != "application/json":
            detail = f"The Content-Type is {shorten(media_type) or 'missing'}. Send `Content-Type: application/json`."
            raise ProblemError(415, "unsupported_media_type", detail)
        if self.headers.get("content-encoding", "identity").lower() != "identity":
            detail = "The body has a Content-Encoding, which is not supported. Send it uncompressed."
            raise ProblemError(415, "unsupported_media_type", detail)


async def read_body(request: Request) -> bytes:
    limit = request.app.state.context.settings.max_body_bytes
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
