"""Wires the store, the broker, the workers and the API together, for each deployment.

The slow imports are made late, so that they overlap with the start of the first local worker.
"""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from sqlalchemy import Engine

from volserve.app.jobs.broker import Broker
from volserve.app.jobs.recovery import expire_leases
from volserve.app.jobs.waiting import Waiters
from volserve.app.settings import Settings, SetupError
from volserve.app.starting import settle
from volserve.app.store.database import DATABASE_ERRORS, open_database
from volserve.app.store.schema import migrate, opened_for_a_command, refuse_unknown_schema
from volserve.estimation.numerics.machine import HAS_LOCKS, lock
from volserve.listening import guarded, listen
from volserve.worker.local_pool import LocalPool
from volserve.worker.repeating import repeating
from volserve.worker.sweeper import Sweeper

logger = logging.getLogger(__name__)

_BOTH_URLS = "both VOLSERVE_DATABASE_URL and VOLSERVE_BROKER_URL"


def run_service(settings: Settings, host: str, port: int, *, with_demo: bool) -> None:
    if not HAS_LOCKS:
        raise SetupError("The service needs Linux or another POSIX system. On Windows, run it in WSL or a container.")
    if (settings.database_url is None) != (settings.broker_url is None):
        raise SetupError(f"Set {_BOTH_URLS} for Postgres and Celery, or neither for the embedded mode.")
    _exit_when_told_to()
    _refuse_unknown_schema(settings)
    engine = open_database(settings)
    settings, waiters = guarded(settings, engine, host), Waiters(engine)
    with ExitStack() as stack:
        # Before anything else starts, so that a port in use is reported at once.
        listener = stack.enter_context(listen(host, port))
        if settings.broker_url is None:
            broker = stack.enter_context(_local_workers(settings, engine, waiters))
        else:
            from volserve.app.jobs.celery_broker import CeleryBroker

            broker = CeleryBroker(settings.broker_url.get_secret_value(), engine)
        # Celery's workers sweep too; this one is for when all of them are dead.
        stack.enter_context(repeating("sweeper", Sweeper(engine, broker, settings).sweep, settings.sweep_seconds))

        from volserve.app.context import Services
        from volserve.app.kernels import ApiKernels
        from volserve.server import serve_http

        if settings.broker_url is None:
            from volserve.worker.scheduler import TICK_SECONDS, Scheduler

            stack.enter_context(repeating("scheduler", Scheduler(engine, broker, settings).tick, TICK_SECONDS))
        if settings.webhook_hosts:
            from volserve.worker.dispatcher import dispatching

            stack.enter_context(dispatching(engine, settings))
        kernels = ApiKernels(settings.kernel_dir)
        kernels.load_when(partial(_has_worker, broker))
        serve_http(Services(settings, engine, broker, waiters, kernels), listener, with_demo=with_demo)


def _exit_when_told_to() -> None:
    """Being told to stop is no failure. Unwind, so that local workers hand their jobs back."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))


def _has_worker(broker: Broker) -> bool:
    with suppress(*DATABASE_ERRORS):
        return broker.live_workers() > 0
    return False


def run_celery_worker(settings: Settings) -> int:
    if settings.database_url is None or settings.broker_url is None:
        raise SetupError(f"A worker needs {_BOTH_URLS}. In embedded mode, `volserve serve` runs its own workers.")
    _refuse_unknown_schema(settings)
    from volserve.worker.celery_worker import run_worker

    return run_worker(settings, settings.broker_url.get_secret_value())


def run_scheduler(settings: Settings) -> None:
    if settings.database_url is None or settings.broker_url is None:
        raise SetupError(f"A scheduler needs {_BOTH_URLS}. In embedded mode, `volserve serve` runs its own.")
    _exit_when_told_to()
    _refuse_unknown_schema(settings)
    from volserve.app.jobs.celery_broker import CeleryBroker
    from volserve.worker.scheduler import TICK_SECONDS, Scheduler

    engine = open_database(settings)
    scheduler = Scheduler(engine, CeleryBroker(settings.broker_url.get_secret_value(), engine), settings)
    settle()
    logger.info("The scheduler is running")
    with repeating("scheduler", scheduler.tick, TICK_SECONDS):
        threading.Event().wait()


def migrate_database(settings: Settings) -> None:
    with opened_for_a_command(settings) as engine:
        migrate(engine)


def _refuse_unknown_schema(settings: Settings) -> None:
    with opened_for_a_command(settings) as engine:
        refuse_unknown_schema(engine)


@contextmanager
def _local_workers(settings: Settings, engine: Engine, waiters: Waiters) -> Iterator[Broker]:
    with (settings.data_dir / "serve.lock").open("w") as file:
        try:
            lock(file, waits=False)
        except BlockingIOError:
            raise SetupError(
                f"Another volserve serves {settings.data_dir}. Stop it, or give another --data-dir."
            ) from None
        logger.info("Embedded mode, with the store in %s", settings.data_dir)
        pool = LocalPool(settings, engine, waiters.wake)
        with pool.running():
            migrate_database(settings)
            # We hold the lock, so whatever was running or queued belongs to a server that is gone.
            with suppress(*DATABASE_ERRORS):  # On a full disk, the sweeper does this once there is room.
                expire_leases(engine)
                sweeper = Sweeper(engine, pool, settings)
                sweeper.sweep()
                sweeper.republish(unclaimed_seconds=0)
            yield pool
