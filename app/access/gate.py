"""Every request passes here first, so that a new route needs a key without saying so."""

import asyncio
import math
import time
from collections import defaultdict
from contextlib import suppress
from functools import partial

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from volserve.app.access.allowances import Budgets, RequestAllowance, return_freed_memory
from volserve.app.access.keyring import Keyring
from volserve.app.access.loopback import foreign_trait
from volserve.app.access.records import FIRST_TEAM, Team, digest_of
from volserve.app.access.shares import Caller, Share
from volserve.app.context import Services
from volserve.app.dashboard.routes import FILES_PATH
from volserve.app.http.handlers import as_problem
from volserve.app.http.problems import ProblemError
from volserve.app.logs import add_to_log
from volserve.app.store.database import DATABASE_ERRORS
from volserve.estimation.numerics.allowance import within

PUBLIC_PATHS = ("/", "/docs", "/openapi.json", "/health/live", "/health/ready")
STATIC_PATH = "/static-offline-docs"
_MAKE_A_KEY = "`volserve keys create TEAM`, run beside the service, makes one."


class Gate:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._settings, self._keyring = app, services.settings, Keyring(services.engine)
        self._shares: defaultdict[int, Share] = defaultdict(partial(Share.of, services.settings))
        self._budgets = Budgets.of(services.settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, caller = Request(scope, receive), None
        try:
            if scope["path"] in PUBLIC_PATHS or scope["path"].startswith((f"{STATIC_PATH}/", f"{FILES_PATH}/")):
                await self._check_public(request)
            else:
                caller = self._admit(*await self._identify(request))
        except (ProblemError, *DATABASE_ERRORS) as error:
            return await as_problem(request, error).response()(scope, receive, send)
        if caller is None:
            return await self._app(scope, receive, send)
        request.state.caller, request.state.allowance = (
            caller,
            (allowance := RequestAllowance(caller.share, self._budgets)),
        )

        async def send_without_a_turn(message: Message) -> None:
            # A caller that reads slowly must not keep its team's next request waiting.
            allowance.end_turn()
            await send(message)

        try:
            with within(allowance):
                return await self._app(scope, receive, send_without_a_turn)
        finally:
            if allowance.close():
                asyncio.get_running_loop().run_in_executor(None, return_freed_memory)

    @property
    def _is_closed(self) -> bool:
        return self._settings.require_key or self._keyring.is_known_to_have_keys

    async def _check_public(self, request: Request) -> None:
        if not self._is_closed and (trait := foreign_trait(request, self._settings.cors_origins, may_be_linked=True)):
            # These hold nobody's data, and health must answer while the database does not.
            with suppress(*DATABASE_ERRORS):
                if not await self._keyring.by_digest():
                    raise _not_local(trait)

    async def _identify(self, request: Request) -> tuple[Team, bool]:
        """The team, and whether it may only read."""
        if (header := request.headers.get("authorization")) is None:
            if self._is_closed or await self._keyring.by_digest():
                raise _unauthorized("key_required", "This service needs a key. Send `Authorization: Bearer KEY`.")
            if trait := foreign_trait(request, self._settings.cors_origins, may_be_linked=False):
                raise _not_local(trait)
            return Team(FIRST_TEAM), False
        scheme, _, secret = header.partition(" ")
        if scheme.lower() != "bearer":
            raise _unauthorized("key_required", "Write the header as `Authorization: Bearer KEY`.")
        key = (await self._keyring.by_digest()).get(digest_of(secret.strip()))
        if key is None or key.revoked_at:
            raise _unauthorized("invalid_key", f"This key {'was revoked' if key else 'is not known'}. Send another.")
        add_to_log(team=key.team.name, key_id=key.id)
        return key.team, key.is_read_only

    def _admit(self, team: Team, is_read_only: bool) -> Caller:
        share, rate = self._shares[team.id], team.max_requests_per_second or self._settings.max_requests_per_second
        if seconds := math.ceil(share.bucket.take(rate, time.monotonic())):
            detail = (
                f"Your team is over its limit of {rate:g} requests a second. Try again in {seconds} s, and use `?wait` "
                "in place of polling."
            )
            raise ProblemError(429, "rate_limited", detail, {"Retry-After": str(seconds)})
        return Caller(team, is_read_only, share)


def _unauthorized(code: str, detail: str) -> ProblemError:
    return ProblemError(401, code, f"{detail} {_MAKE_A_KEY}", {"WWW-Authenticate": "Bearer"})


def _not_local(trait: str) -> ProblemError:
    detail = (
        f"This request {trait}. Until it has a key, the service answers only programs on its own machine, at 127.0.0.1 "
        f"or localhost. {_MAKE_A_KEY}"
    )
    return ProblemError(403, "not_local", detail)
