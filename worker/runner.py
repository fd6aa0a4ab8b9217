"""Runs one job from its claim to its end. Celery and the local workers both come here."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Engine

from volserve.app.jobs.broker import NO_JOB
from volserve.app.jobs.leases import Lease, report_to_parent
from volserve.app.jobs.queue import waiting_teams
from volserve.app.jobs.records import JobRecord
from volserve.app.jobs.store import JobStore
from volserve.app.logs import add_to_log, logging_with
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS, first_line, is_outage
from volserve.app.store.sharing import pack_sharing
from volserve.estimation.errors import EstimationError, InputError
from volserve.estimation.numerics.execution import Executor
from volserve.worker.heartbeat import Heartbeat, LeaseLostError, ShutdownError
from volserve.worker.updating import update_due
from volserve.worker.work import Handler, Work

logger = logging.getLogger(__name__)

# Other workers may take the first few meanwhile.
_TRIED_AT_ONCE = 4
RETRY_SECONDS = 0.5
# A parent's progress is a count over all its children, so the more it costs, the less often it is made.
_REPORTING_SHARE = 0.05


@dataclass
class Runner:
    engine: Engine
    settings: Settings
    handlers: Mapping[str, Handler]
    # Unique to this process.
    name: str
    should_stop: Callable[[], bool]
    _served_at: dict[int, float] = field(default_factory=dict)
    # The last parent that was told of its progress, and when it may be told again.
    _next_report: tuple[str, float] = ("", 0.0)

    def run_next(self) -> str | None:
        """Update a few series or a portfolio that are due, then run the job that is first in line, and return its id.

        That is `NO_JOB` if there were only those, and None if there was nothing. A message only says that there may
        be work.
        """
        try:
            workers = waiting_teams(self.engine)
            updated = update_due(self.engine, self.settings)
            for team_id in sorted(workers, key=lambda team: (workers[team], self._served_at.get(team, 0.0))):
                if ran := self._run_next_of(JobStore(self.engine, team_id)):
                    self._served_at[team_id] = time.monotonic()
                    return ran
        except DATABASE_ERRORS as error:
            logger.warning("The work is left to the sweeper, as the database failed: %s", first_line(error))
            return None
        return NO_JOB if updated else None

    def run(self, job_id: str) -> bool:
        """False if the job cannot be claimed."""
        lease = Lease(self.engine, job_id, self.name, self.settings.lease_seconds)
        if not (job := lease.claim()):
            return False
        with logging_with(job_id=job.id, kind=job.kind, attempt=job.attempts):
            logger.info("The job has started")
            began = time.monotonic()
            self._tell_parent(job)
            outcome = self._attempt(job, lease)
            add_to_log(seconds=round(time.monotonic() - began, 3))
            logger.info("The job %s", outcome)
            self._tell_parent(job)
        return True

    def _run_next_of(self, store: JobStore) -> str | None:
        tried: list[str] = []
        while in_line := store.next_in_line(_TRIED_AT_ONCE, besides=tried):
            if ran := next(filter(self.run, in_line), None):
                return ran
            tried += in_line
        return None

    def _tell_parent(self, job: JobRecord) -> None:
        began, (last_parent, not_before) = time.monotonic(), self._next_report
        if job.parent_id and (job.parent_id != last_parent or began >= not_before):
            with suppress(*DATABASE_ERRORS):
                report_to_parent(self.engine, job.parent_id)
                self._next_report = job.parent_id, began + (time.monotonic() - began) / _REPORTING_SHARE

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
            return self._fail(lease, "estimation_failed", str(error))
        except Exception as error:
            if is_outage(error):
                time.sleep(RETRY_SECONDS)
                self._outlasting_outages(lease, lease.hand_back)
                return f"was handed back, as the store failed: {first_line(error)}"
            if isinstance(error, DATABASE_ERRORS):
                raise
            logger.exception("The job met an unexpected error")
            detail = f"Unexpected {type(error).__name__}. The worker's log has the details."
            return self._fail(lease, "internal_error", detail)

    def _fail(self, lease: Lease, code: str, detail: str) -> str:
        is_held = self._outlasting_outages(lease, partial(lease.fail, code, detail))
        return f"failed: {code}" if is_held else "was stopped"

    def _compute_and_store(self, job: JobRecord, lease: Lease) -> str:
        # A process runs one job at a time, so its CPU time is the job's, on all threads.
        began = time.process_time()
        fixed, workers = self.settings.threads_per_job, self.settings.workers
        spreads = fixed is None and workers > 1
        with Heartbeat(lease, self.settings.max_job_seconds, self.should_stop, watches_others=spreads) as heartbeat:

            def threads() -> int:
                """A job that is alone takes the idle workers' cores, and gives them back when another comes."""
                return fixed or (workers if heartbeat.is_alone else 1)

            work = Work(job, JobStore(self.engine, job.team_id), self.settings, lease, threads, heartbeat.on_progress)
            outcome = self.handlers[job.kind](work)
            with closing(Executor(threads)) as executor:
                contents = executor.map(pack_sharing, outcome.bundles.values())
                packed = dict(zip(outcome.bundles, contents, strict=True))
        if outcome.result is None:
            store = partial(lease.await_children, packed)
        else:
            cpu_seconds = round(time.process_time() - began + outcome.children_cpu_seconds, 4)
            store = partial(lease.succeed, {**outcome.result, "cpu_seconds": cpu_seconds}, packed, outcome.writes)
        if not self._outlasting_outages(lease, store):
            raise LeaseLostError
        return "has queued its parts" if outcome.result is None else "succeeded"

    def _outlasting_outages(self, lease: Lease, write: Callable[[], bool]) -> bool:
        """A database that is down or full is no fault of the job's, so it costs neither the work nor an attempt."""
        has_warned = False
        while True:
            try:
                return write()
            except DATABASE_ERRORS as error:
                if not is_outage(error) or self.should_stop():
                    raise
                if not has_warned:
                    logger.warning("The job waits for the database: %s", first_line(error))
                has_warned = True
            time.sleep(RETRY_SECONDS)
            # A full disk may still have room for this.
            with suppress(*DATABASE_ERRORS):
                lease.renew()
