"""All that an answer about a finished job needs. A request's `Context` has it, and so has a result of the library."""

from typing import Protocol

from volserve.app.jobs.records import JobRecord
from volserve.app.store.bundles import Bundle


class Results(Protocol):
    def get(self, job_id: str, /) -> JobRecord | None: ...

    def bundle(self, job_id: str, name: str, /) -> Bundle | None: ...


class Kernels(Protocol):
    def require(self) -> None: ...


class Reader(Protocol):
    @property
    def jobs(self) -> Results: ...

    @property
    def kernels(self) -> Kernels: ...
