"""Starts the runs that are due, and tidies the store. Any number of schedulers may work at once."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sqlalchemy import Engine

from volserve.app.events.outbox import prune_events
from volserve.app.fits.pruning import default_retention, prune_fits
from volserve.app.jobs.broker import Broker, BrokerError
from volserve.app.logs import logging_with
from volserve.app.runs.submissions import run_submission
from volserve.app.schedules.store import ScheduleRecord, due_schedules, start_run
from volserve.app.schedules.timing import times_after
from volserve.app.series.daily_store import mark_outdated
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.database import DATABASE_ERRORS, first_line
from volserve.app.store.keyed_requests import prune_keyed_requests
from volserve.app.store.sharing import remove_unused

logger = logging.getLogger(__name__)

TICK_SECONDS = 1.0
_EVENTS_KEPT = timedelta(days=30)
_PRUNE_SECONDS, _TIDY_SECONDS = 3600, 600


@dataclass
class Scheduler:
    engine: Engine
    broker: Broker
    settings: Settings
    _next_pruning: float = 0.0
    _next_tidying: float = 0.0
    # Pruning goes on from here, a little on each tick, so that it delays no run.
    _pruned_up_to: str | None = None
    _is_cut_off: bool = False

    def tick(self) -> None:
        try:
            self.start_due_runs(datetime.now(UTC))
            self._prune()
            self._tidy()
        except DATABASE_ERRORS as error:
            if not self._is_cut_off:
                logger.warning("The scheduler waits for the database: %s", first_line(error))
            self._is_cut_off = True
            return
        self._is_cut_off = False
        # A container's health check reads this file's age.
        with suppress(OSError):
            (self.settings.data_dir / "scheduler.alive").touch()

    def start_due_runs(self, now: datetime) -> None:
        for schedule in due_schedules(self.engine, now):
            try:
                self._start(schedule, now)
            except DATABASE_ERRORS:
                raise
            except Exception:
                logger.exception("Schedule %s could not be run", schedule.id)

    def _start(self, schedule: ScheduleRecord, now: datetime) -> None:
        # Counted from now, so that any number of missed times make one run.
        following = next(times_after(schedule.definition["cron"], schedule.definition["time_zone"], now), None)
        run = run_submission(schedule, SeriesStore(self.engine, schedule.team_id), schedule.next_run_at)
        if job := start_run(self.engine, schedule, run, following):
            with logging_with(job_id=job.id):
                logger.info("Schedule %s has queued its run", schedule.id)
            with suppress(BrokerError):  # The sweeper then publishes it.
                self.broker.publish(job.id)

    def _prune(self) -> None:
        if time.monotonic() < self._next_pruning:
            return
        asked = self.settings.keep_chains_days
        if (days := default_retention(self.engine) if asked is None else asked) is not None:
            before = datetime.now(UTC) - timedelta(days)
            self._pruned_up_to = prune_fits(self.engine, before, self._pruned_up_to, only_scheduled=asked is None)
        if self._pruned_up_to is None:
            self._next_pruning = time.monotonic() + min(_PRUNE_SECONDS, math.inf if days is None else days * 86_400)

    def _tidy(self) -> None:
        if time.monotonic() < self._next_tidying:
            return
        if not (remove_unused(self.engine) or prune_events(self.engine, datetime.now(UTC) - _EVENTS_KEPT)):
            mark_outdated(self.engine)
            prune_keyed_requests(self.engine)
            self._next_tidying = time.monotonic() + _TIDY_SECONDS
