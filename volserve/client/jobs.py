"""Jobs of any kind: submitting, waiting, cancelling and listing."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Generic, Self, TypeVar

from pydantic import Field

from volserve.client.connection import Connection
from volserve.client.errors import JobError, ServiceError, warn
from volserve.client.generated import answers
from volserve.client.generated.answers import Failure
from volserve.client.progress import is_shown, progress_bar
from volserve.client.records import Notice, Resource
from volserve.client.tabular import Block, Summary

__all__ = ["Failure", "Job"]

_Result = TypeVar("_Result")
_BAR_WAIT, _QUIET_WAIT = 0.5, 30.0


class Job(Resource, answers.Job, Generic[_Result]):
    """A job as it was last read."""

    result_if_any: _Result | None = Field(alias="result")
    # What the file that it came from gave reason to doubt, which the service does not keep.
    _file_warnings: list[Notice] = []  # noqa: RUF012

    @classmethod
    def _submit(
        cls,
        connection: Connection,
        path: str,
        body: Mapping[str, Any] | None,
        key: str | None,
        wait: bool,
        file_warnings: list[Notice] | None = None,
        query: Mapping[str, Any] | None = None,
    ) -> Self:
        fields = connection.create(path, query, body, key)
        job = cls._bound(connection, fields)
        job._file_warnings = file_warnings or []
        try:
            return job._become(fields).wait() if wait else job
        except KeyboardInterrupt:
            # The caller never gets the job, so nobody else would stop it.
            with suppress(Exception):
                connection.http.post(f"{job._path}/cancel", timeout=2)
            raise

    @property
    def has_ended(self) -> bool:
        return self.status in ("succeeded", "failed", "cancelled")

    @property
    def result(self) -> _Result:
        """Raises JobError unless the job has succeeded."""
        if self.result_if_any is not None:
            return self.result_if_any
        state = f"is {self.status}." + ("" if self.has_ended else " Call its wait() first.")
        detail = f"failed: {self.error.detail}" if self.error else state
        error = JobError(f"The {self.kind} {self.id} {detail}", self.error.code if self.error else self.status)
        error.job = self
        raise error

    def wait(self, timeout: float | None = None) -> Self:
        """Until it has succeeded. Raises JobError if it ends otherwise; after a TimeoutError, the job goes on."""
        deadline, wanted = time.monotonic() + (float("inf") if timeout is None else timeout), self._connection.progress
        with progress_bar(wanted) as show:
            while not self.has_ended:
                self._hold(max(min(_BAR_WAIT if is_shown(wanted) else _QUIET_WAIT, deadline - time.monotonic()), 0))
                if not self.has_ended and time.monotonic() >= deadline:
                    raise TimeoutError(f"The {self.kind} {self.id} is still {self.status} after {timeout:g} s.")
                show(f"{self.kind} {self.status}", self.progress)
        warn(getattr(self.result, "warnings", []))
        return self

    def cancel(self) -> Self:
        return self._become(self._connection.json("POST", f"{self._path}/cancel"))

    @property
    def _path(self) -> str:
        return f"/v1/{self.kind.replace('_', '-')}s/{self.id}" if type(self) is not Job else f"/v1/jobs/{self.id}"

    def _hold(self, seconds: float) -> None:
        until = time.monotonic() + min(seconds, 1)
        self._become(self._connection.json("GET", self._path, {"wait": round(seconds, 3)}))
        # A service that is stopping answers at once.
        if not self.has_ended:
            time.sleep(max(until - time.monotonic(), 0))

    def _become(self, fields: Any) -> Self:
        super()._become(fields)
        if (warnings := getattr(self.result_if_any, "warnings", None)) is not None:
            warnings += [each for each in self._file_warnings if each not in warnings]
        return self

    def _cells(self) -> dict[str, Any]:
        cells = self.model_dump(include={"id", "kind", "status", "progress", "series_id", "created_at"})
        return cells | {"error": self.error and self.error.code}

    def _result_blocks(self) -> list[Block]:
        return [f"The {self.kind} {self.id} has succeeded."]

    def _blocks(self) -> list[Block]:
        try:
            _ = self.result
        except ServiceError as error:
            return [
                str(error) if self.has_ended else f"The {self.kind} {self.id} is {self.status}: {self.progress:.0%}"
            ]
        return self._result_blocks()

    def __repr__(self) -> str:
        return Summary(self._blocks()).text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return Summary(self._blocks()).html()
