"""Something scarce in one API process, which requests take in the order of their coming."""

import threading
import time
from collections.abc import Hashable


class Pool:
    """Nothing here blocks, so a thread and a coroutine can both ask again until it is their turn."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._lock = capacity, threading.Lock()
        self._held: dict[Hashable, int] = {}
        self._waiting: dict[Hashable, None] = {}
        # When a holder last showed that it is at work.
        self.active_at = 0.0

    def take(self, who: Hashable, amount: int = 1) -> bool:
        """False leaves it in the queue. An amount above the capacity is given once nobody else holds any."""
        with self._lock:
            self._waiting.setdefault(who)
            has_room = not self._held or sum(self._held.values()) + amount <= self._capacity
            if not (has_room and next(iter(self._waiting)) is who):
                return False
            del self._waiting[who]
            self._held[who], self.active_at = amount, time.monotonic()
            return True

    def held_by(self, who: Hashable) -> int:
        return self._held.get(who, 0)

    @property
    def is_wanted(self) -> bool:
        return bool(self._waiting)

    def release(self, who: Hashable) -> None:
        """Or leave the queue."""
        with self._lock:
            self._held.pop(who, None)
            self._waiting.pop(who, None)
