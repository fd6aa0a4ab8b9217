"""Lets concurrent requests share a query, so that each costs less the more there are."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from typing import Any

from anyio import CapacityLimiter, to_thread

Read = Callable[[Collection[str]], Mapping[str, Any]]


class Batches:
    """Keys gather while every thread is busy. A batch closes before its query starts, so no answer is stale."""

    def __init__(self, threads: int) -> None:
        self._turns, self._threads = CapacityLimiter(threads), CapacityLimiter(threads)
        self._open: tuple[set[str], asyncio.Task[Mapping[str, Any]]] | None = None

    async def get(self, key: str, read: Read) -> Any:
        """What `read` finds for the key, or None. The first caller's `read` serves the whole batch."""
        if self._open is None:
            keys: set[str] = set()
            self._open = keys, asyncio.create_task(self._run(keys, read))
        keys, answer = self._open
        keys.add(key)
        return (await asyncio.shield(answer)).get(key)

    async def _run(self, keys: set[str], read: Read) -> Mapping[str, Any]:
        async with self._turns:
            self._open = None
            return await to_thread.run_sync(read, keys, limiter=self._threads)
