import asyncio

import pytest

from tests.support.jobs import queue_job
from volserve.app.jobs import waiting
from volserve.app.jobs.waiting import Waiters


async def is_woken(engine, job_id, action):
    waiters = Waiters(engine)
    async with waiters.running(), asyncio.timeout(30):
        with waiters.watch(job_id) as event, waiters.watch("0" * 32):
            # Repeated, because listening begins in the background.
            while not event.is_set():
                await asyncio.to_thread(action, waiters)
                await asyncio.sleep(0.02)
            return event.is_set()


@pytest.fixture
def without_polling(monkeypatch):
    monkeypatch.setattr(waiting, "_POLL_SECONDS", 3600)


@pytest.mark.usefixtures("without_polling")
@pytest.mark.parametrize("empty_engine", ["postgres"], indirect=True)
def test_postgres_tells_of_a_job_that_another_process_ended(engine, store):
    job = queue_job(engine)

    def requeue_and_cancel(_waiters):
        with engine.begin() as connection:
            connection.exec_driver_sql("UPDATE jobs SET status = 'queued'")
        store.cancel(job.id)

    assert asyncio.run(is_woken(engine, job.id, requeue_and_cancel))


@pytest.mark.usefixtures("without_polling")
def test_another_thread_can_wake_a_waiter(engine):
    job = queue_job(engine)
    assert asyncio.run(is_woken(engine, job.id, lambda waiters: waiters.wake(job.id)))


def test_polling_makes_up_for_a_lost_signal(engine, store):
    job = queue_job(engine)
    store.cancel(job.id)
    assert asyncio.run(is_woken(engine, job.id, lambda _waiters: None))
