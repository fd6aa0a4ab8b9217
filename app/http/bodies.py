"""Receives a request's body within bounds on its size and its time, and gets rid of one that is not wanted."""

import asyncio
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from volserve.app.access.allowances import LIGHT_BODY_BYTES
from volserve.app.http.problems import ProblemError

# A body gets a second for so many bytes, beside the time that it may stall.
_SLOWEST_BYTES_A_SECOND = 16 * 2**10
_MOST_DISCARDED_BYTES = 256 * 2**20


async def read_body(request: Request) -> bytes:
    settings, allowance = request.app.state.services.settings, request.state.allowance
    limit, patience = settings.max_body_bytes, settings.stall_seconds
    if (declared := int(request.headers.get("content-length", 0))) > limit:
        raise _too_large(limit)
    await allowance.receive(declared, 3 * patience)
    chunks, size, clock = [], 0, asyncio.get_running_loop().time
    try:
        async with asyncio.timeout(patience) as deadline:
            began = clock()
            async for chunk in request.stream():
                chunks.append(chunk)
                if (size := size + len(chunk)) > limit:
                    raise _too_large(limit)
                if not declared and size > LIGHT_BODY_BYTES:
                    deadline.reschedule(None)
                    waited_from = clock()
                    await allowance.receive(limit, 3 * patience)
                    began += clock() - waited_from
                deadline.reschedule(min(clock(), began + size / _SLOWEST_BYTES_A_SECOND) + patience)
    except TimeoutError:
        detail = f"The body stalled, or came too slowly, after {size:,} bytes. Nothing was done. Send it again."
        raise ProblemError(408, "request_timeout", detail, {"Connection": "close"}) from None
    return b"".join(chunks)


def _too_large(limit: int) -> ProblemError:
    detail = f"The body is over the limit of {limit:,} bytes. Send a shorter series, or fewer digits."
    return ProblemError(413, "body_too_large", detail)


class Draining:
    """A client that is still sending when its connection closes sees a reset, and not our answer.

    So a refusal is sent at once, but is ended only after the rest of the body has been read and dropped for a while.
    """

    def __init__(self, app: ASGIApp, seconds: float) -> None:
        self._app, self._seconds = app, seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope) if scope["type"] == "http" else Headers()
        if headers.get("content-length", "0") == "0" and "transfer-encoding" not in headers:
            return await self._app(scope, receive, send)
        # A client that sent `Expect` holds its body back until it is asked.
        is_sending, is_refused = "expect" not in headers, False

        async def watched_receive() -> Message:
            nonlocal is_sending
            is_sending = (message := await receive()).get("more_body", False)
            return message

        async def lingering_send(message: Message) -> None:
            nonlocal is_refused
            if message["type"] == "http.response.start":
                is_refused = message["status"] >= 400 and message["status"] != 408
            elif is_refused and is_sending and not message.get("more_body"):
                await send({**message, "more_body": True})
                await self._drain(receive)
                message = {"type": "http.response.body"}
            await send(message)

        return await self._app(scope, watched_receive, lingering_send)

    async def _drain(self, receive: Receive) -> None:
        size = 0
        with suppress(TimeoutError):
            async with asyncio.timeout(self._seconds):
                while size < _MOST_DISCARDED_BYTES and (message := await receive()).get("more_body"):
                    size += len(message["body"])
