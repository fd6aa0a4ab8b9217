"""Makes a POST safe to send again: the same Idempotency-Key and request get the first answer."""

import asyncio
import hashlib
import json
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress

from anyio import to_thread
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError

from volserve.app.access.allowances import LIGHT_BODY_BYTES, BusyError
from volserve.app.http.problems import ProblemError
from volserve.app.store.database import DATABASE_ERRORS
from volserve.app.store.keyed_requests import KeyedRequest
from volserve.estimation.errors import InputError

HEADER = "Idempotency-Key"
_DESCRIPTION = "Makes a retry safe: for a day, the same key and request get the first answer again."
# The `openapi_extra` of a route that makes something other than a job.
KEYED = {
    "parameters": [
        {"name": HEADER, "in": "header", "required": False, "description": _DESCRIPTION, "schema": {"type": "string"}}
    ]
}
_REFUSALS = (ProblemError, InputError, RequestValidationError, BusyError)


def checked_key(text: str | None) -> str | None:
    """Bare, or quoted as the IETF's draft has it."""
    if text is not None and (quoted := re.fullmatch(r'"((?:[^"\\]|\\["\\])*)"', text)):
        text = re.sub(r"\\(.)", r"\1", quoted[1])
    if text is not None and not (0 < len(text) <= 255 and text.isascii() and text.isprintable()):
        raise ValueError("A key is 1 to 255 printable ASCII characters. Send a UUID, for instance.")
    return text


async def once(request: Request, body: bytes, handle: Callable[[], Awaitable[Response]]) -> Response:
    try:
        key = checked_key(request.headers.get(HEADER))
    except ValueError as error:
        raise InputError(f"`{HEADER}`: {error}") from None
    if key is None:
        return await handle()
    keyed = KeyedRequest(request.app.state.services.engine, request.state.caller.team.id, key)
    fingerprint = await to_thread.run_sync(_fingerprint, request, body)
    while not (attempt := await to_thread.run_sync(keyed.claim, fingerprint)).is_ours:
        if attempt.fingerprint != fingerprint:
            detail = f"This {HEADER} came with a different request. Send a new key for a new request."
            raise ProblemError(422, "idempotency_key_reused", detail)
        if attempt.status:
            return Response(attempt.content, attempt.status, attempt.headers)
        await asyncio.sleep(0.1)
    request.state.creation_id = attempt.creation_id
    try:
        answer = await handle()
    except Exception as error:
        with suppress(*DATABASE_ERRORS):
            await to_thread.run_sync(keyed.forget if isinstance(error, _REFUSALS) else keyed.give_up)
        raise
    with suppress(*DATABASE_ERRORS):  # A retry then finds what was made, by its id.
        await to_thread.run_sync(keyed.keep, answer.status_code, dict(answer.headers), bytes(answer.body))
    return answer


def _fingerprint(request: Request, body: bytes) -> str:
    """Blind to a form's boundary, and to the spacing and the order of the fields in a small JSON body."""
    if boundary := re.search(r'boundary="?([^";]+)', request.headers.get("content-type", "")):
        body = body.replace(boundary[1].encode("latin-1"), b"")
    elif len(body) <= LIGHT_BODY_BYTES:
        with suppress(ValueError, RecursionError):
            body = json.dumps(json.loads(body), sort_keys=True).encode()
    query = sorted(request.query_params.multi_items(), key=lambda each: each[0])
    return hashlib.sha256(json.dumps([request.scope["path"], query]).encode() + body).hexdigest()
