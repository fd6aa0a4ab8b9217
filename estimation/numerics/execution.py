"""Spreads work over threads in a way that cannot change its result, and reports progress."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from volserve.estimation.numerics.allowance import checkpoint

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
# A number, or a function that gives it anew for each piece of work.
Threads = int | Callable[[], int]


class _Stage(NamedTuple):
    end: float
    step: float


class Executor:
    """One fit's threads, CPU time and progress. `on_progress` may raise to stop the fit."""

    def __init__(self, threads: Threads = 1, on_progress: Callable[[float], None] | None = None) -> None:
        self._threads = threads if callable(threads) else lambda: threads
        self._pools: dict[int, ThreadPoolExecutor] = {}
        self._on_progress = on_progress
        self._began = time.thread_time()
        self._pool_seconds = 0.0
        self._done, self._stage = 0.0, _Stage(end=1.0, step=0.0)

    def close(self) -> None:
        """Stop the threads, and cancel the work that has not begun."""
        for pool in self._pools.values():
            pool.shutdown(cancel_futures=True)

    @property
    def cpu_seconds(self) -> float:
        return time.thread_time() - self._began + self._pool_seconds

    def even_share(self, count: int, most: int) -> int:
        """The size, at most `most`, of the pieces of `count` items that keep all the threads equally busy."""
        threads = self._threads()
        rounds = max(math.ceil(count / (most * threads)), 1)
        return max(math.ceil(count / (rounds * threads)), 1)

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Apply the function on the threads. Outcomes come in the items' order, and few are in memory at once."""

        def timed(item: Item) -> tuple[Outcome, float]:
            began = time.thread_time()
            return function(item), time.thread_time() - began

        running: deque[Future[tuple[Outcome, float]]] = deque()
        for item in items:
            checkpoint()
            if (threads := self._threads()) > 1:
                if threads not in self._pools:
                    self._pools[threads] = ThreadPoolExecutor(threads)
                running.append(self._pools[threads].submit(timed, item))
            while len(running) > (threads if threads > 1 else 0):
                yield self._collect(running.popleft())
            if threads == 1:
                yield function(item)
        while running:
            yield self._collect(running.popleft())

    def _collect(self, future: Future[tuple[Outcome, float]]) -> Outcome:
        outcome, seconds = future.result()
        self._pool_seconds += seconds
        return outcome

    @contextmanager
    def stage(self, share: float, steps: int = 0) -> Iterator[None]:
        """Enter a stage that takes this share of the enclosing stage's remaining progress, in about so many steps."""
        outer = self._stage
        end = self._done + share * (outer.end - self._done)
        self._stage = _Stage(end, (end - self._done) / steps if steps else 0.0)
        yield
        self._stage, self._done = outer, end
        self.advance(0)

    def advance(self, steps: int) -> None:
        """Count steps of the current stage as done, and give the caller a chance to stop."""
        self._done = max(self._done, min(self._done + steps * self._stage.step, self._stage.end))
        checkpoint()
        if self._on_progress:
            self._on_progress(self._done)
