"""Requests that wait for a job to end. Each holds an event, and neither a thread nor a connection."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import psycopg
from anyio import to_thread
from sqlalchemy import Engine

from volserve.app.jobs.queue import unfinished_among
from volserve.app.jobs.rows import ENDED_CHANNEL
from volserve.app.store.database import DATABASE_ERRORS, first_line, is_postgres

logger = logging.getLogger(__name__)

_POLL_SECONDS, _UNAIDED_POLL_SECONDS = 1.0, 0.1


class Waiters:
    """Woken by Postgres or by the local workers; one shared poll makes up for any signal that is lost."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._events: dict[str, set[asyncio.Event]] = {}
        self._loop: asyncio.AbstractEventLoop | None = None
        self._poll_seconds = _POLL_SECONDS
        self.is_closed = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._loop = asyncio.get_running_loop()
        tasks = [asyncio.create_task(self._poll())]
        if is_postgres(self._engine):
            tasks.append(asyncio.create_task(self._listen()))
        try:
            yield
        finally:
            self._loop = None
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job may have ended."""
        event = asyncio.Event()
        self._events.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._events[job_id].remove(event)
            if not self._events[job_id]:
                del self._events[job_id]

    def wake(self, job_id: str) -> None:
        """Safe to call from any thread."""
        if loop := self._loop:
            with suppress(RuntimeError):  # The loop closed meanwhile.
                loop.call_soon_threadsafe(self._set_events, job_id)

    def close(self) -> None:
        """Let every waiting request answer now, so that none holds up a shutdown."""
        self.is_closed = True
        for job_id in self._events:
            self._set_events(job_id)

    def _set_events(self, job_id: str) -> None:
        for event in self._events.get(job_id, ()):
            event.set()

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(self._poll_seconds)
            if watched := set(self._events):
                with suppress(*DATABASE_ERRORS):
                    for job_id in watched - await to_thread.run_sync(
                        unfinished_among, self._engine, watched, abandon_on_cancel=True
                    ):
                        self._set_events(job_id)

    async def _listen(self) -> None:
        _, options = self._engine.dialect.create_connect_args(self._engine.url)
        while True:
            try:
                async with await psycopg.AsyncConnection.connect(**options, autocommit=True) as connection:
                    own = await (await connection.execute("SELECT pg_backend_pid()")).fetchone()
                    # Behind a pooler such as PgBouncer, no session is ours to listen on.
                    if own != (connection.info.backend_pid,):
                        self._poll_seconds = _UNAIDED_POLL_SECONDS
                        return
                    await connection.execute(f"LISTEN {ENDED_CHANNEL}")
                    async for notification in connection.notifies():
                        self._set_events(notification.payload)
            except psycopg.Error as error:
                logger.warning("Not listening for finished jobs: %s", first_line(error))
                await asyncio.sleep(2)
