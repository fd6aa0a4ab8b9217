"""A request's claim on the process: the bytes of its body, its turn at heavy work, and the memory for that.

A team has few turns, so it has few places in any queue that all teams share. Light requests never queue.
"""

import asyncio
import ctypes
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from starlette.requests import ClientDisconnect

from volserve.app.access.pools import Pool
from volserve.app.access.shares import Share
from volserve.app.settings import Settings
from volserve.app.teams.meter import Meter

# A request is light while it has computed for less than this, and a heavy one then lets the next have a turn.
SLICE_SECONDS = 0.25
LIGHT_BODY_BYTES, LIGHT_MEMORY_BYTES = 256 * 2**10, 24 * 2**20
BODIES_AT_ONCE = 8
_PAUSE_SECONDS, _STUCK_SECONDS, _LONGEST_WAIT_SECONDS = 0.02, 1.0, 120.0


class BusyError(Exception):
    """The request has waited too long for room."""


@dataclass(frozen=True)
class Budgets:
    """What all teams share."""

    bodies: Pool
    memory: Pool
    # Processes that read workbooks and Parquet files. Each may take over a gigabyte.
    readers: Pool
    # The size of the whole database.
    database: Meter = field(default_factory=Meter)

    @classmethod
    def of(cls, settings: Settings) -> "Budgets":
        return cls(Pool(BODIES_AT_ONCE * settings.max_body_bytes), Pool(settings.max_read_bytes), Pool(2))


class RequestAllowance:
    def __init__(self, share: Share, budgets: Budgets) -> None:
        self._share, self.budgets = share, budgets
        self._computing_since: float | None = None
        # Set for a request that only reads, once its caller has gone.
        self.is_abandoned = False

    async def receive(self, size: int, seconds: float) -> None:
        """Wait for room for a body of this size. Until then it stays in the network's buffers."""
        deadline = time.monotonic() + seconds
        for pool in (self._share.bodies, self.budgets.bodies) if size > LIGHT_BODY_BYTES else ():
            while not (pool.held_by(self) or pool.take(self, size)):
                if time.monotonic() > deadline:
                    raise BusyError
                await asyncio.sleep(_PAUSE_SECONDS)

    def checkpoint(self) -> None:
        self._stop_if_abandoned()
        turns, now = self._share.turns, time.monotonic()
        self._computing_since = self._computing_since or now
        if turns.held_by(self):
            turns.active_at = now
            if not turns.is_wanted or self.budgets.memory.held_by(self) or now - self._computing_since < SLICE_SECONDS:
                return
            turns.release(self)
        elif now - self._computing_since < SLICE_SECONDS:
            return
        # A checkpoint may lie within a lock, and whoever has the turn may be waiting for that.
        while not turns.take(self):
            if time.monotonic() - turns.active_at > _STUCK_SECONDS:
                turns.release(self)
                break
            self._pause()
        self._computing_since = time.monotonic()

    def reserve(self, size: int) -> None:
        """It is kept until the answer has been sent."""
        self._stop_if_abandoned()
        if size > max(LIGHT_MEMORY_BYTES, self.budgets.memory.held_by(self)):
            self._wait_for(self._share.turns)
            self.budgets.memory.release(self)
            self._wait_for(self.budgets.memory, size, _LONGEST_WAIT_SECONDS)

    @contextmanager
    def reader(self) -> Iterator[None]:
        """A process to read a file in. A team has one at a time."""
        try:
            self._wait_for(self._share.readers)
            self._wait_for(self.budgets.readers)
            yield
        finally:
            self.budgets.readers.release(self)
            self._share.readers.release(self)

    def take_turn(self) -> None:
        """Before heavy work that has no checkpoints."""
        self._wait_for(self._share.turns)

    def end_turn(self) -> None:
        """Its answer is made, or it waits for a job."""
        self._computing_since = None
        for pool in (self._share.turns, self._share.bodies, self.budgets.bodies):
            pool.release(self)

    def close(self) -> bool:
        """Returns whether it had taken much memory."""
        was_heavy = self.budgets.memory.held_by(self) > 0
        self.end_turn()
        self.budgets.memory.release(self)
        return was_heavy

    def _wait_for(self, pool: Pool, amount: int = 1, seconds: float = float("inf")) -> None:
        deadline = time.monotonic() + seconds
        while not (pool.held_by(self) or pool.take(self, amount)):
            if time.monotonic() > deadline:
                raise BusyError
            self._pause()

    def _pause(self) -> None:
        self._stop_if_abandoned()
        time.sleep(_PAUSE_SECONDS)

    def _stop_if_abandoned(self) -> None:
        if self.is_abandoned:
            raise ClientDisconnect


def return_freed_memory() -> None:
    """glibc keeps what a thread has freed for that thread, so sixteen heavy reads in turn would add up."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
