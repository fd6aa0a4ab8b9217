"""Lets whoever asked for a computation stop it, pace it, and bound its memory. Without an allowance, nothing does."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Allowance(Protocol):
    """Either method may wait, or raise to end the computation."""

    def checkpoint(self) -> None:
        """Called between short steps."""

    def reserve(self, size: int) -> None:
        """Called before the computation takes about so many bytes."""


_current: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def within(allowance: Allowance | None) -> Iterator[None]:
    """None is for work that others wait for too."""
    token = _current.set(allowance)
    try:
        yield
    finally:
        _current.reset(token)


def checkpoint() -> None:
    if allowance := _current.get():
        allowance.checkpoint()


def reserve(size: int) -> None:
    if allowance := _current.get():
        allowance.reserve(size)
