"""What the runner gives a kind of job, and what it expects back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from app.jobs.records import JobRecord
from app.jobs.store import JobStore
from app.store.bundles import Bundle
from worker.heartbeat import LeaseLostError


@dataclass(frozen=True)
class Work:
    job: JobRecord
    # For reading: the runner writes the outcome.
    store: JobStore
    # The threads that the job may use just now.
    threads: Callable[[], int]
    # Takes the fraction done. Call it often: it raises when the job must stop.
    on_progress: Callable[[float], None]

    @property
    def request(self) -> Mapping[str, Any]:
        return self.job.request

    def load(self, name: str) -> Bundle:
        """One of the bundles that were stored with the job."""
        bundle = self.store.bundle(self.job.id, name)
        if bundle is None:  # The job was deleted after the claim.
            raise LeaseLostError
        return bundle


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, Any]
    bundles: Mapping[str, Bundle]
    children_cpu_seconds: float = 0.0


Handler = Callable[[Work], Outcome]
