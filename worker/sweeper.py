"""Sees to it that a lost message or a dead worker only delays a job."""

import logging
from dataclasses import dataclass

from sqlalchemy import Engine

from volserve.app.jobs import recovery
from volserve.app.jobs.broker import NO_JOB, Broker, BrokerError
from volserve.app.jobs.counts import merge_counts
from volserve.app.logs import logging_with
from volserve.app.schedules.watching import announce_overdue_runs
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS, first_line
from volserve.app.store.due import count_due

logger = logging.getLogger(__name__)


@dataclass
class Sweeper:
    engine: Engine
    broker: Broker
    settings: Settings
    _was_cut_off: bool = False

    def sweep(self) -> None:
        try:
            # Workers could not renew their leases either, so they get a round to do that.
            if not self._was_cut_off:
                self._recover()
            # Here, since a run is overdue above all when the scheduler or the broker is down.
            announce_overdue_runs(self.engine)
            queued = recovery.count_queued(self.engine)
            self._was_cut_off = False
            # While the broker holds a message for each queued job, they are only waiting their turn.
            if queued and self.broker.backlog() < queued:
                self.republish(self.settings.sweep_seconds)
            # A message may have been lost, or a change may have sent none.
            due = count_due(self.engine, self.settings.workers)
            for _ in range(due and due - self.broker.backlog()):
                self.broker.publish(NO_JOB)
            merge_counts(self.engine)
        except (BrokerError, *DATABASE_ERRORS) as error:
            self._was_cut_off = not isinstance(error, BrokerError)
            logger.warning("The sweep is put off: %s", first_line(error))

    def republish(self, unclaimed_seconds: float) -> None:
        for job_id in recovery.take_unclaimed(self.engine, unclaimed_seconds):
            self.broker.publish(job_id)

    def _recover(self) -> None:
        requeued, failed = recovery.recover_expired(self.engine, self.settings.max_attempts)
        for job_id in (*requeued, *failed):
            with logging_with(job_id=job_id):
                logger.warning(
                    "The job lost its worker, and %s", "has failed" if job_id in failed else "is queued again"
                )
