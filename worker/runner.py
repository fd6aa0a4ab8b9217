"""Runs one job from its claim to its end. Celery and the local workers both come here."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass

from sqlalchemy import Engine

from app.jobs.leases import Lease, report_to_parent
from app.jobs.records import JobRecord
from app.jobs.store import JobStore
from app.settings import Settings
from app.store.bundles import pack
from app.store.database import DATABASE_ERRORS, first_line
from estimation.errors import EstimationError, InputError
from estimation.execution import Executor
from worker.heartbeat import Heartbeat, LeaseLostError, ShutdownError
from worker.work import Handler, Work

logger = logging.getLogger(__name__)

# Other workers may take the first few meanwhile.
_TRIED_AT_ONCE = 4


@dataclass(frozen=True)
class Runner:
    engine: Engine
    settings: Settings
    handlers: Mapping[str, Handler]
    # Unique to this process.
    name: str
    should_stop: Callable[[], bool]

    def run_next(self) -> str | None:
        """Run the job that is first in line, and return its id. A message only says that there may be one."""
        try:
            while in_line := JobStore(self.engine).next_in_line(_TRIED_AT_ONCE):
                if ran := next(filter(self.run, in_line), None):
                    return ran
        except DATABASE_ERRORS as error:
            logger.warning("The work is left to the sweeper, as the database failed: %s", first_line(error))
        return None

    def run(self, job_id: str) -> bool:
        """False if the job cannot be claimed."""
        lease = Lease(self.engine, job_id, self.name, self.settings.lease_seconds)
        if not (job := lease.claim()):
            return False
        self._tell_parent(job)
        logger.info("Job %s %s", job_id, self._attempt(job, lease))
        self._tell_parent(job)
        return True

    def _tell_parent(self, job: JobRecord) -> None:
        if job.parent_id:
            report_to_parent(self.engine, job.parent_id)

    def _attempt(self, job: JobRecord, lease: Lease) -> str:
        """Returns how it went, for the log."""
        try:
            return self._compute_and_store(job, lease)
        except LeaseLostError:
            return "was stopped: it was cancelled, deleted, overdue or taken over"
        except ShutdownError:
            lease.hand_back()
            return "was handed back"
        except (EstimationError, InputError) as error:
            lease.fail("estimation_failed", str(error))
            return f"failed: {error}"
        except DATABASE_ERRORS:
            raise
        except Exception as error:
            logger.exception("Job %s met an unexpected error", job.id)
            lease.fail("internal_error", f"Unexpected {type(error).__name__}. The worker's log has the details.")
            return "failed"

    def _compute_and_store(self, job: JobRecord, lease: Lease) -> str:
        # A process runs one job at a time, so its CPU time is the job's, on all threads.
        began = time.process_time()
        fixed, workers = self.settings.threads_per_job, self.settings.workers
        spreads = fixed is None and workers > 1
        with Heartbeat(lease, self.settings.max_job_seconds, self.should_stop, watches_others=spreads) as heartbeat:

            def threads() -> int:
                """A job that is alone takes the idle workers' cores, and gives them back when another comes."""
                return fixed or (workers if heartbeat.is_alone else 1)

            work = Work(job, JobStore(self.engine), self.settings, lease, threads, heartbeat.on_progress)
            outcome = self.handlers[job.kind](work)
            with closing(Executor(threads)) as executor:
                packed = dict(zip(outcome.bundles, executor.map(pack, outcome.bundles.values()), strict=True))
        if outcome.result is None:
            if not lease.await_children(packed):
                raise LeaseLostError
            return "has queued its parts"
        result = {**outcome.result, "cpu_seconds": round(time.process_time() - began + outcome.children_cpu_seconds, 4)}
        if not lease.succeed(result, packed):
            raise LeaseLostError
        return "succeeded"
