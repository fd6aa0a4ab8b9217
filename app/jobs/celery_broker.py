"""Celery on Redis as the broker. Tasks are sent by name, so the API needs none of the worker's code."""

from collections.abc import Iterator
from contextlib import contextmanager

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError
from sqlalchemy import Engine

from app.health.store import any_worker_alive
from app.jobs.broker import BrokerError

RUN_JOB_TASK = "volserve.run_job"
QUEUE = "volserve"


def create_celery(broker_url: str) -> Celery:
    celery = Celery("volserve", set_as_current=False)
    celery.conf.update(
        broker_url=broker_url,
        task_default_queue=QUEUE,
        task_ignore_result=True,
        # Without these, publishing to a frozen Redis hangs.
        task_publish_retry=False,
        broker_transport_options={"socket_timeout": 2, "socket_connect_timeout": 2, "max_retries": 0},
    )
    return celery


class CeleryBroker:
    def __init__(self, broker_url: str, engine: Engine) -> None:
        self._celery = create_celery(broker_url)
        self._engine = engine

    def publish(self, job_id: str) -> None:
        with _as_broker_error():
            self._celery.send_task(RUN_JOB_TASK, args=[job_id])

    def backlog(self) -> int:
        with _as_broker_error(), self._celery.connection_for_write() as connection:
            return int(connection.default_channel.queue_declare(QUEUE).message_count)

    def has_worker(self) -> bool:
        return any_worker_alive(self._engine)


@contextmanager
def _as_broker_error() -> Iterator[None]:
    try:
        yield
    except (KombuError, RedisError, OSError) as error:
        raise BrokerError(str(error)) from error
