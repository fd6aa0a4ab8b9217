"""Keeps a running job's lease, records its progress, and decides when it must stop."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from typing import Self

from volserve.app.jobs.leases import Lease
from volserve.app.store.database import DATABASE_ERRORS, first_line

logger = logging.getLogger(__name__)

_BEAT_SECONDS = 0.25
# How long a job may go on computing after it has ended, before its process is given up as stuck.
STUCK_SECONDS = 60.0


class LeaseLostError(Exception):
    """The job has ended, or belongs to another worker now."""


class ShutdownError(Exception):
    """The worker was asked to stop."""


class Heartbeat:
    """Beats on a thread of its own, so that the time limit holds even for a job that reports no progress."""

    def __init__(
        self, lease: Lease, time_limit: float, should_stop: Callable[[], bool], *, watches_others: bool
    ) -> None:
        self._watches_others = watches_others
        self.is_alone = watches_others and lease.is_alone()
        self._lease = lease
        self._time_limit = time_limit
        self._should_stop = should_stop
        self._progress = 0.0
        self._is_held = True
        self._done = threading.Event()
        # In a copy of the context, so that its lines in the log name the job.
        self._thread = threading.Thread(
            target=copy_context().run, args=[self._keep_lease], name="heartbeat", daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._done.set()
        self._thread.join()

    def on_progress(self, fraction: float) -> None:
        self._progress = float(fraction)
        if not self._is_held:
            raise LeaseLostError
        if self._should_stop():
            raise ShutdownError

    def _keep_lease(self) -> None:
        deadline, is_cut_off = time.monotonic() + self._time_limit, False
        while self._is_held and not self._done.wait(_BEAT_SECONDS):
            try:
                if time.monotonic() < deadline:
                    self._is_held = self._lease.renew(round(self._progress, 4))
                    self.is_alone = self._watches_others and self._lease.is_alone()
                else:
                    self._fail_as_overdue()
                is_cut_off = False
            except DATABASE_ERRORS as error:
                # Compute on: the database may be back before the lease runs out.
                if not is_cut_off:
                    logger.warning("The job's lease cannot be renewed: %s", first_line(error))
                is_cut_off = True
        if not self._done.wait(STUCK_SECONDS):
            # Nothing can interrupt a compiled kernel. Both kinds of pool replace a process that exits.
            logger.error("The job does not stop: ending its worker")
            os._exit(1)

    def _fail_as_overdue(self) -> None:
        detail = (
            f"The job ran past the time limit of {self._time_limit:g} seconds. Ask for fewer draws, send less data, "
            "or raise VOLSERVE_MAX_JOB_SECONDS."
        )
        self._lease.fail("time_limit", detail)
        self._is_held = False
