"""The scheduler on both databases, with a clock of the test's own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support.jobs import SUBMISSION, claim_job
from volserve.app.access.records import FIRST_TEAM
from volserve.app.fits.pruning import prune_fits
from volserve.app.jobs import kinds
from volserve.app.jobs.records import JobFilter, Standing
from volserve.app.schedules.schemas import ScheduleRequest
from volserve.app.schedules.store import ScheduleRecord, ScheduleStore
from volserve.app.schedules.timing import times_after
from volserve.app.series.records import History, SeriesRecord, Terms
from volserve.app.series.store import SeriesStore
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.app.store.ids import new_id
from volserve.app.store.sharing import pack_sharing
from volserve.worker.scheduler import Scheduler


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture
def scheduler(engine):
    return Scheduler(engine, SimpleNamespace(publish=lambda _: None), Settings())


def add_schedule(engine, cron, now):
    definition = ScheduleRequest(cron=cron, time_zone="Europe/London", tags=["x"]).model_dump()
    first = next(times_after(cron, "Europe/London", now))
    ScheduleStore(engine, FIRST_TEAM).create(ScheduleRecord(new_id(now), definition, first, now, now, FIRST_TEAM))


def due_times(store):
    return [run.request["due_at"][5:16] for run in store.page(JobFilter(), before_id=None, limit=99)][::-1]


@pytest.mark.parametrize(
    ("began", "expected"),
    [
        ("2025-03-29", ["03-29T01:30", "03-30T01:00", "03-31T00:30"]),
        ("2025-10-25", ["10-25T00:30", "10-26T00:30", "10-27T01:30"]),
    ],
)
def test_a_run_happens_once_on_the_nights_when_the_clocks_change(engine, store, scheduler, began, expected):
    add_schedule(engine, "30 1 * * *", utc(began))
    for step in range(3 * 24 * 3):
        scheduler.start_due_runs(utc(began) + timedelta(minutes=20 * step))
        for job_id in store.next_in_line(9):
            store.cancel(job_id)
    assert due_times(store) == expected


def test_no_time_comes_twice_or_lies_in_the_past():
    assert next(times_after("45 1 * * *", "Europe/London", utc("2025-10-26T01:10"))) == utc("2025-10-27T01:45")
    skipped = islice(times_after("0,30 1 * * *", "Europe/London", utc("2025-03-30")), 2)
    assert list(skipped) == [utc("2025-03-30T01:00"), utc("2025-03-31T00:00")]


def test_several_schedulers_make_one_catch_up_and_wait_for_it(engine, store, scheduler):
    add_schedule(engine, "0 22 * * *", utc("2025-01-01"))
    for now in (utc("2025-01-09T12:00"), utc("2025-01-12T12:00")):
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(scheduler.start_due_runs, [now] * 6))
        assert due_times(store) == ["01-01T22:00"]
    store.cancel(*store.next_in_line(9))
    scheduler.start_due_runs(now)
    assert due_times(store) == ["01-01T22:00", "01-09T22:00"]


def test_pruning_spares_summaries_current_fits_and_what_a_comparison_needs(engine, store):
    now, terms = datetime.now(UTC), Terms("returns", None, "log", None, None, "x", None, None)
    series = SeriesRecord(new_id(now), "x", terms, {}, None, now, now, [])
    SeriesStore(engine, FIRST_TEAM).create(series, History(np.ones(3), None))
    of_series = replace(SUBMISSION, request={"series_id": series.id}, standing=Standing.WHOLE_SERIES)
    old, current, loose = (store.create(each, None)[0] for each in (of_series, of_series, SUBMISSION))
    [child] = store.children(
        store.create(replace(SUBMISSION, kind=kinds.COMPARISON, children=[SUBMISSION]), None)[0].id
    )
    fits = (old, current, loose, child)
    for job in fits:
        claim_job(engine, job).succeed(
            {"converged": True}, dict.fromkeys(("draws", "outlook"), pack_sharing(Bundle({})))
        )
    prune_fits(engine, now)
    assert all(store.bundle(job.id, "draws") for job in fits)
    prune_fits(engine, datetime.now(UTC))
    assert [store.bundle(job.id, "draws") is not None for job in fits] == [False, True, False, True]
    assert [store.get(job.id).pruned_at is None for job in fits] == [False, True, False, True]
    assert all(
        store.get(job.id).result and store.bundle(job.id, "data") and store.bundle(job.id, "outlook") for job in fits
    )
