"""Remembers a measurement that may be slow, so that no request waits long for it and it takes little of the time."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from volserve.app.store.database import DATABASE_ERRORS

_BUSY_SHARE, _PATIENCE_SECONDS = 0.02, 1.0


class Meter:
    def __init__(self) -> None:
        self._value, self._good_until, self._lock = 0, 0.0, threading.Lock()
        self._thread: threading.Thread | None = None

    def read(self, measure: Callable[[], int]) -> int:
        """A new value if the last is old and the new one comes soon. Otherwise the last, or 0."""
        with self._lock:
            if is_new := time.monotonic() >= self._good_until and not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._measure, args=[measure], name="meter", daemon=True)
                self._thread.start()
        if is_new and self._thread:
            self._thread.join(_PATIENCE_SECONDS)
        return self._value

    def _measure(self, measure: Callable[[], int]) -> None:
        began = time.monotonic()
        with suppress(*DATABASE_ERRORS):
            self._value = measure()
        self._good_until = began + (time.monotonic() - began) / _BUSY_SHARE
