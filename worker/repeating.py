"""Repeats a chore on a thread."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

logger = logging.getLogger(__name__)


@contextmanager
def repeating(name: str, chore: Callable[[], None], seconds: float) -> Iterator[None]:
    def repeat() -> None:
        while not stop.wait(seconds):
            try:
                chore()
            except Exception:
                logger.exception("The %s failed", name)

    stop = threading.Event()
    threading.Thread(target=repeat, name=name, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
