"""What wakes a worker. It may lose or repeat a message: the database is the truth."""

from typing import Protocol

# In a job's place: the message, or the worker's turn, was for the series that are due.
NO_JOB = ""


class BrokerError(Exception):
    """The broker did not answer."""


class Broker(Protocol):
    def publish(self, job_id: str) -> None:
        """Ask one worker to run the job."""

    def backlog(self) -> int:
        """The number of messages that no worker has taken yet."""

    def live_workers(self) -> int:
        """How many are alive, with their kernels loaded."""
