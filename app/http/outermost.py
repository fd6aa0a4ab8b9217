"""What callers and proxies expect of any HTTP server: HEAD, CORS, compression, and a place below a proxy's path."""

import re

from fastapi import FastAPI
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from volserve.app.http.bodies import Draining
from volserve.app.settings import Settings

_SHOWN_HEADERS = (
    "Location",
    "Retry-After",
    "Content-Disposition",
    "X-Request-ID",
    "Volserve-Warnings",
    "Volserve-Period",
)
# A path, and never the start of another site's address.
_PREFIX = re.compile(r"(/[\w.~%-]+)+", re.ASCII)


def add_outermost(api: FastAPI, settings: Settings) -> None:
    """The last to be added is the first that a request meets."""
    # Higher levels gain little on digits, and take several times as long.
    api.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=1)
    if settings.cors_origins:
        # Before the gate, since a browser sends no key with its question. No cookie is ever read.
        rules = {"allow_methods": ["*"], "allow_headers": ["*"], "expose_headers": _SHOWN_HEADERS}
        api.add_middleware(CORSMiddleware, allow_origins=settings.cors_origins, allow_private_network=True, **rules)  # type: ignore[arg-type]
    api.add_middleware(_HeadAndPrefix)
    api.add_middleware(Draining, seconds=settings.stall_seconds / 2)


def prefix_of(headers: Headers) -> str:
    """The path below which a proxy serves us, and which it takes off each request."""
    given = headers.get("x-forwarded-prefix", "").rstrip("/")
    return given if _PREFIX.fullmatch(given) else ""


class _HeadAndPrefix:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        prefix = prefix_of(Headers(scope=scope)) if scope["type"] == "http" else ""

        async def send_changed(message: Message) -> None:
            if message["type"] == "http.response.body" and is_head:
                message["body"] = b""
            elif message["type"] == "http.response.start" and prefix:
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = prefix + re.sub(r"^https?://[^/]*", "", location)
            await send(message)

        await self._app(
            {**scope, "method": "GET"} if is_head else scope, receive, send_changed if is_head or prefix else send
        )
