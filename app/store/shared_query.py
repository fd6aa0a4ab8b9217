"""A query that answers in time, even when the database has frozen."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from volserve.app.store.database import StoreError

_Answer = TypeVar("_Answer")
PATIENCE_SECONDS = 4.0


class SharedQuery(Generic[_Answer]):
    """Those who ask while it runs share the run, so a silent database holds one thread and no more."""

    def __init__(self, query: Callable[[], _Answer]) -> None:
        self._query = query
        self._running: asyncio.Future[_Answer] | None = None
        self._deadline = 0.0

    async def answer(self) -> _Answer:
        if self._running is None or self._running.done():
            self._running, self._deadline = self._start(), time.monotonic() + PATIENCE_SECONDS
        running = self._running
        await asyncio.wait([running], timeout=max(self._deadline - time.monotonic(), 0))
        if not running.done():
            raise StoreError(f"It has not answered for {PATIENCE_SECONDS:g} seconds")
        return running.result()

    def _start(self) -> asyncio.Future[_Answer]:
        def run() -> None:
            try:
                outcome.set_result(self._query())
            except Exception as error:
                outcome.set_exception(error)

        outcome: Future[_Answer] = Future()
        # Not a pool's thread, for which a shutdown would wait.
        threading.Thread(target=run, name="shared-query", daemon=True).start()
        running = asyncio.wrap_future(outcome)
        # A failure that comes after everyone has given up is no news.
        running.add_done_callback(lambda ended: ended.exception())
        return running
