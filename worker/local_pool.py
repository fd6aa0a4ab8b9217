"""The embedded mode's broker: a queue in memory, and worker processes that are replaced when they die."""

import logging
import multiprocessing
import secrets
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue

from sqlalchemy import Engine

from volserve.app.jobs.recovery import expire_leases
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS
from volserve.worker.local_worker import work
from volserve.worker.sweeper import Sweeper

logger = logging.getLogger(__name__)

_IDLE_CHECK_SECONDS = 0.2
_RESTART_SECONDS = 1.0
_HAND_BACK_SECONDS = 5.0


class LocalPool:
    """A thread tends each process, over a pipe of their own, so a process that is killed leaves no lock held."""

    def __init__(self, settings: Settings, engine: Engine, on_job_left: Callable[[str], None]) -> None:
        self._settings = settings
        self._engine = engine
        self._on_job_left = on_job_left
        self._queue: SimpleQueue[str] = SimpleQueue()
        self._warm_workers: set[str] = set()
        self._stop = threading.Event()

    def publish(self, job_id: str) -> None:
        self._queue.put(job_id)

    def backlog(self) -> int:
        return self._queue.qsize()

    def live_workers(self) -> int:
        return len(self._warm_workers)

    @contextmanager
    def running(self) -> Iterator[None]:
        threads = [threading.Thread(target=self._tend, args=[slot]) for slot in range(self._settings.workers)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stop.set()
            for thread in threads:
                thread.join()

    def _tend(self, slot: int) -> None:
        # Ctrl+C reaches the whole process group, but the server decides when its workers stop. They inherit this
        # thread's signal mask, which the start of multiprocessing's tracker would clear.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        # The first worker starts alone, so that the service is ready sooner.
        while slot > 0 and not self.live_workers() and not self._stop.wait(_IDLE_CHECK_SECONDS):
            pass
        while not self._stop.is_set():
            try:
                self._run_worker(secrets.token_hex(16), is_first=slot == 0)
            except Exception:
                logger.exception("A worker could not be run")
            self._stop.wait(_RESTART_SECONDS)

    def _run_worker(self, name: str, *, is_first: bool) -> None:
        pipe, far_end = multiprocessing.Pipe()
        # Spawned, since forking a process that has threads is unsafe.
        arguments = self._settings, name, far_end, is_first
        process = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
        with far_end:
            process.start()
        try:
            with suppress(EOFError, ConnectionError):
                self._feed(name, pipe)
        finally:
            self._warm_workers.discard(name)
            _end(process)
            pipe.close()
        if not self._stop.is_set():
            logger.warning("Worker %s ended with status %s and is replaced", process.pid, process.exitcode)
            with suppress(*DATABASE_ERRORS):  # The lease then runs out by itself.
                expire_leases(self._engine, name)
            Sweeper(self._engine, self, self._settings).sweep()

    def _feed(self, name: str, pipe: Connection) -> None:
        """Wake the worker for each message. Raises EOFError or ConnectionError when it dies."""
        self._await_ready(pipe)
        if not self._stop.is_set():
            self._warm_workers.add(name)
        has_run = False
        # An idle worker says nothing, so a pipe that has become readable is closed.
        while not self._stop.is_set() and not pipe.poll():
            try:
                self._queue.get(timeout=0 if has_run else _IDLE_CHECK_SECONDS)
            except Empty:
                # A job's end can free its parent, or it may have added children, without any message.
                if not has_run:
                    continue
            pipe.send(None)
            has_run = self._await_ready(pipe)

    def _await_ready(self, pipe: Connection) -> bool:
        """Whether the worker has run a job. False if the pool is stopped first."""
        while not self._stop.is_set():
            if pipe.poll(_IDLE_CHECK_SECONDS):
                if job_id := pipe.recv():
                    self._on_job_left(job_id)
                return job_id is not None
        return False


def _end(process: BaseProcess) -> None:
    process.terminate()
    process.join(_HAND_BACK_SECONDS)
    process.kill()
    process.join()
