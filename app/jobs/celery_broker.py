"""Celery on Redis as the broker. Tasks are sent by name, so the API needs none of the worker's code."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError
from sqlalchemy import Engine

from volserve.app.broker_url import read_broker_url
from volserve.app.health.store import count_alive
from volserve.app.jobs.broker import BrokerError

RUN_JOB_TASK = "volserve.run_job"
QUEUE = "volserve"
# After a failure, so that not every request waits for a frozen Redis. The sweeper makes up for it.
_REST_SECONDS = 5.0


def create_celery(broker_url: str) -> Celery:
    celery, address = Celery("volserve", set_as_current=False), read_broker_url(broker_url)
    celery.conf.update(
        broker_url=address.url,
        broker_use_ssl=address.tls,
        task_default_queue=QUEUE,
        task_ignore_result=True,
        # Without these, publishing to a frozen Redis hangs.
        task_publish_retry=False,
        broker_transport_options={"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0}
        | address.timeouts,
    )
    return celery


class CeleryBroker:
    def __init__(self, broker_url: str, engine: Engine) -> None:
        self._celery = create_celery(broker_url)
        self._engine = engine
        self._resting_until = 0.0

    def publish(self, job_id: str) -> None:
        if time.monotonic() < self._resting_until:
            raise BrokerError("The broker failed a moment ago")
        with self._trying():
            self._celery.send_task(RUN_JOB_TASK, args=[job_id])

    def backlog(self) -> int:
        with self._trying(), self._celery.connection_for_write() as connection:
            return int(connection.default_channel.queue_declare(QUEUE).message_count)

    def live_workers(self) -> int:
        return count_alive(self._engine)

    @contextmanager
    def _trying(self) -> Iterator[None]:
        try:
            yield
        except (KombuError, RedisError, OSError) as error:
            self._resting_until = time.monotonic() + _REST_SECONDS
            raise BrokerError(str(error)) from error
        self._resting_until = 0.0
