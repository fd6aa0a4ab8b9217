"""Sends events to webhooks, on a thread of its own. A receiver that is slow holds only its own hook's places."""

import asyncio
import json
import logging
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.cookiejar import CookieJar, DefaultCookiePolicy

import httpx
from sqlalchemy import Engine
from standardwebhooks.webhooks import Webhook

from volserve.app.events import sending
from volserve.app.events.sending import Attempt, Outgoing
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS, first_line
from volserve.app.webhooks.hosts import allowed_url
from volserve.estimation.errors import InputError

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.5
AT_ONCE_FOR_A_HOOK, AT_ONCE_FOR_A_TEAM = 4, 16


@contextmanager
def dispatching(engine: Engine, settings: Settings) -> Iterator[None]:
    """A delivery that is under way at the end is tried again later."""
    stop = threading.Event()
    run = _Dispatcher(engine, settings).run(stop)
    threading.Thread(target=asyncio.run, args=[run], name="dispatcher", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


class _Dispatcher:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine, self._hosts = engine, settings.webhook_hosts
        self._under_way: dict[asyncio.Task[None], Outgoing] = {}
        self._is_cut_off = False

    async def run(self, stop: threading.Event) -> None:
        # No proxy, no redirect, and no cookie that one receiver could leave for another.
        cookies, limits = CookieJar(DefaultCookiePolicy(allowed_domains=[])), httpx.Limits(max_keepalive_connections=0)
        async with httpx.AsyncClient(
            verify=ssl.create_default_context(), trust_env=False, timeout=None, cookies=cookies, limits=limits
        ) as client:
            while not stop.is_set():
                for each in await asyncio.to_thread(self._claim, list(self._under_way.values())):
                    self._under_way[asyncio.create_task(self._deliver(client, each))] = each
                pause = asyncio.create_task(asyncio.sleep(POLL_SECONDS))
                await asyncio.wait([pause, *self._under_way], return_when=asyncio.FIRST_COMPLETED)
                self._under_way = {task: each for task, each in self._under_way.items() if not task.done()}

    def _claim(self, under_way: list[Outgoing]) -> list[Outgoing]:
        def room(team_id: int, webhook_id: str, claimed: list[Outgoing]) -> int:
            of_team = [each.webhook_id for each in (*under_way, *claimed) if each.team_id == team_id]
            of_hook = of_team.count(webhook_id)
            # Each hook keeps one place, however many of its team's others are slow.
            return min(AT_ONCE_FOR_A_HOOK - of_hook, max(AT_ONCE_FOR_A_TEAM - len(of_team), 1 - of_hook))

        try:
            claimed, self._is_cut_off = sending.claim_deliveries(self._engine, room), False
        except Exception as error:
            if not self._is_cut_off:
                logger.warning("Events wait for the database: %s", first_line(error))
            claimed, self._is_cut_off = [], True
        return claimed

    async def _deliver(self, client: httpx.AsyncClient, outgoing: Outgoing) -> None:
        at, began = datetime.now(UTC), time.monotonic()
        status, error, retry_after = await self._post(client, outgoing, at)
        if error:
            logger.warning("Webhook %s did not take event %s: %s", outgoing.webhook_id, outgoing.event_id, error)
        attempt = Attempt(at, round(time.monotonic() - began, 3), status, error, retry_after)
        with suppress(*DATABASE_ERRORS):  # Its claim then runs out, and it is sent again.
            await asyncio.to_thread(sending.record_attempt, self._engine, outgoing, attempt)

    async def _post(
        self, client: httpx.AsyncClient, outgoing: Outgoing, at: datetime
    ) -> tuple[int | None, str | None, float]:
        """The status, the fault, and the pause that was asked for. No text of the receiver's is kept."""
        body = json.dumps(outgoing.body, separators=(",", ":"))
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "volserve",
            "webhook-id": outgoing.event_id,
            "webhook-timestamp": str(int(at.timestamp())),
            "webhook-signature": " ".join(Webhook(each).sign(outgoing.event_id, at, body) for each in outgoing.secrets),
        }
        try:
            url = allowed_url(outgoing.url, self._hosts)
            # One deadline for all of it, which a receiver cannot extend by answering drop by drop.
            async with (
                asyncio.timeout(sending.ATTEMPT_SECONDS),
                client.stream("POST", url, content=body, headers=headers) as answer,
            ):
                asked = answer.headers.get("retry-after", "")
                return answer.status_code, _fault_of(answer), float(asked) if asked.isdecimal() else 0.0
        except InputError as error:
            return None, str(error), 0.0
        except TimeoutError:
            return None, f"There was no answer within {sending.ATTEMPT_SECONDS:g} seconds.", 0.0
        except httpx.ConnectError as error:
            return None, f"The connection failed: {error}.", 0.0
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return None, f"The exchange broke off ({type(error).__name__}).", 0.0


def _fault_of(answer: httpx.Response) -> str | None:
    if answer.is_success:
        return None
    redirect = " No redirect is followed: change the webhook's `url`." if answer.is_redirect else ""
    return f"The receiver answered {answer.status_code}.{redirect}"
