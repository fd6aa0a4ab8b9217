"""What the runner gives a kind of job, and what it expects back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from volserve.app.jobs.leases import Lease, Write
from volserve.app.jobs.records import JobRecord, Submission
from volserve.app.jobs.store import JobStore
from volserve.app.settings import Settings
from volserve.app.store.bundles import Bundle
from volserve.worker.heartbeat import LeaseLostError


@dataclass(frozen=True)
class Work:
    job: JobRecord
    store: JobStore
    settings: Settings
    lease: Lease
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

    def add_children(self, submissions: Sequence[Submission]) -> None:
        if not self.lease.add_children(submissions):
            raise LeaseLostError


@dataclass(frozen=True)
class Outcome:
    # None for a job that goes on once the children that it added have ended.
    result: Mapping[str, Any] | None
    bundles: Mapping[str, Bundle]
    children_cpu_seconds: float = 0.0
    # Run in this order, and committed only with the result.
    writes: Sequence[Write] = ()

    def __post_init__(self) -> None:
        if self.writes and self.result is None:
            raise ValueError("Writes need a result: they belong to the transaction that ends the job")


Handler = Callable[[Work], Outcome]
