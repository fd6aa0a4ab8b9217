"""Sees to it that a lost message or a dead worker only delays a job."""

import logging
from dataclasses import dataclass

from sqlalchemy import Engine

from app.jobs import recovery
from app.jobs.broker import Broker, BrokerError
from app.settings import Settings
from app.store.database import DATABASE_ERRORS, first_line

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sweeper:
    engine: Engine
    broker: Broker
    settings: Settings

    def sweep(self) -> None:
        try:
            for job_id in recovery.recover_expired(self.engine, self.settings.max_attempts):
                logger.warning("Job %s lost its worker and is queued again", job_id)
            # While the broker holds a message for each queued job, they are only waiting their turn.
            queued = recovery.count_queued(self.engine)
            if queued and self.broker.backlog() < queued:
                self.republish(self.settings.sweep_seconds)
        except (BrokerError, *DATABASE_ERRORS) as error:
            logger.warning("The sweep is put off: %s", first_line(error))

    def republish(self, unclaimed_seconds: float) -> None:
        for job_id in recovery.take_unclaimed(self.engine, unclaimed_seconds):
            self.broker.publish(job_id)
