"""The production worker: Celery's forked pool around the runner."""

import ctypes
import logging
import math
import multiprocessing
import os
import secrets
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from celery import bootsteps, signals
from celery.worker import state

from volserve.app.health.store import report_alive, report_gone
from volserve.app.jobs.broker import BrokerError
from volserve.app.jobs.celery_broker import RUN_JOB_TASK, CeleryBroker, create_celery
from volserve.app.jobs.recovery import count_queued
from volserve.app.kernels import load_kernels
from volserve.app.settings import Settings
from volserve.app.starting import NICENESS, settle
from volserve.app.store.database import DATABASE_ERRORS, first_line, open_database
from volserve.worker.kinds import HANDLERS
from volserve.worker.runner import Runner
from volserve.worker.sweeper import Sweeper

logger = logging.getLogger(__name__)

_CONFIGURATION = {
    # Leases redeliver jobs. With late acknowledgement or prefetching, the worker would exit when Redis dies.
    "task_acks_late": False,
    "worker_disable_prefetch": True,
    "worker_prefetch_multiplier": 1,
    # It affects only tasks that are acknowledged late, and Celery warns until it is set.
    "worker_cancel_long_running_tasks_on_connection_loss": True,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    # A Redis that is a replica for a moment, as in a failover, answers with errors and drops no connection.
    "broker_channel_error_retry": True,
    "worker_enable_remote_control": False,
    # Children, replacements included, inherit the loaded kernels and the shutdown flag.
    "worker_pool_start_method": "fork",
}
_DEAF_AFTER_SECONDS = 3.0


def run_worker(settings: Settings, broker_url: str) -> int:
    """Take jobs until told to stop, and return the exit status."""
    load_kernels(settings.kernel_dir)
    settle()
    # The first is shared by all the processes, and the second is each child's own.
    stopping, told_to_stop = multiprocessing.RawValue(ctypes.c_bool, False), threading.Event()

    @cache
    def runner() -> Runner:
        """Made in each child on its first job: connections must not cross a fork."""
        os.nice(NICENESS)
        return Runner(
            open_database(settings),
            settings,
            HANDLERS,
            secrets.token_hex(16),
            lambda: stopping.value or told_to_stop.is_set(),
        )

    def run_job(_job_id: str) -> None:
        # systemd sends SIGTERM to the whole group. A child that is busy hands its job back, and does not die with it.
        usual = signal.signal(signal.SIGTERM, lambda *_: told_to_stop.set())
        try:
            while not runner().should_stop() and runner().run_next() is not None:
                pass
        finally:
            signal.signal(signal.SIGTERM, usual)
            told_to_stop.clear()

    def hand_jobs_back(**_details: Any) -> None:
        stopping.value = True

    celery = create_celery(broker_url)
    celery.conf.update(_CONFIGURATION)
    celery.task(run_job, name=RUN_JOB_TASK, shared=False)
    housekeeper = _Housekeeper(settings, broker_url)
    celery.steps["consumer"].add(_while_connected(housekeeper.do_round, settings.sweep_seconds))
    signals.worker_shutting_down.connect(hand_jobs_back, weak=False)
    # A receiver of this signal keeps Celery from replacing our logging.
    signals.setup_logging.connect(lambda **_details: None, weak=False)
    worker = celery.Worker(
        concurrency=settings.workers, quiet=True, without_gossip=True, without_mingle=True, without_heartbeat=True
    )
    try:
        worker.start()
    finally:
        housekeeper.leave()
    return int(worker.exitcode or 0)


class _Housekeeper:
    """The parent process's chores: saying that the worker is alive, sweeping, and seeing that it still hears."""

    def __init__(self, settings: Settings, broker_url: str) -> None:
        self._settings = settings
        self._name = secrets.token_hex(16)
        self._engine = open_database(settings)
        self._broker = CeleryBroker(broker_url, self._engine)
        self._sweeper = Sweeper(self._engine, self._broker, settings)
        self._tasks_taken, self._unheard_since = 0, math.inf

    def do_round(self) -> None:
        try:
            report_alive(self._engine, self._name, 3 * self._settings.sweep_seconds)
        except DATABASE_ERRORS as error:
            logger.warning("The database is down or not migrated: %s", first_line(error))
        else:
            # A container's health check reads this file's age.
            with suppress(OSError):
                (self._settings.data_dir / "worker.alive").touch()
        self._sweeper.sweep()
        self._reconnect_if_deaf()

    def leave(self) -> None:
        with suppress(*DATABASE_ERRORS):
            report_gone(self._engine, self._name)

    def _reconnect_if_deaf(self) -> None:
        """If Redis dies during an acknowledgement, kombu can stop listening for good, and raise nothing."""
        now, taken, is_ignoring = time.monotonic(), state.all_total_count[0], False
        if taken == self._tasks_taken and len(state.reserved_requests) < self._settings.workers:
            with suppress(BrokerError, *DATABASE_ERRORS):
                is_ignoring = count_queued(self._engine) > 0 and self._broker.backlog() > 0
        self._tasks_taken, self._unheard_since = taken, min(self._unheard_since, now) if is_ignoring else math.inf
        if now - self._unheard_since > _DEAF_AFTER_SECONDS:
            self._unheard_since = math.inf
            # Celery answers this by connecting anew.
            raise ConnectionError("Messages wait, and this worker is idle but gets none")


def _while_connected(chore: Callable[[], None], seconds: float) -> type:
    """A step that repeats the chore on Celery's own timer: a thread would make the pool's forks unsafe."""

    class Repeat(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.consumer.tasks:Tasks",)
        entry: Any = None

        def start(self, consumer: Any) -> None:
            chore()
            self.entry = consumer.timer.call_repeatedly(seconds, chore)

        def stop(self, consumer: Any) -> None:
            if self.entry is not None:
                self.entry.cancel()

    return Repeat
