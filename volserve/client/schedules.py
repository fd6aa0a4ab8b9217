"""Schedules, and their runs."""

from typing import Any, Self, Unpack

from volserve.client.cells import iso_day
from volserve.client.connection import Connection, given, segment
from volserve.client.errors import ServiceError
from volserve.client.generated import answers
from volserve.client.kinds import RunJob
from volserve.client.options import Day, ScheduleOptions
from volserve.client.records import Resource, Rows
from volserve.client.results import RunResult


class Schedule(Resource, answers.Schedule):
    def run(self, *, wait: bool = True, idempotency_key: str | None = None, business_date: Day | None = None) -> RunJob:
        """Run it now, even if it is paused. With a `business_date`, that stands for today in judging what is stale."""
        query = {"business_date": business_date and iso_day(business_date)}
        return RunJob._submit(self._connection, f"{self._path}/run", None, idempotency_key, wait, query=query)

    def report(self) -> RunResult:
        """That of its newest run that has ended."""
        return self._read(RunResult, "report")

    def runs(self, limit: int | None = 50) -> Rows[RunJob]:
        """Newest first."""
        found = self._connection.items("/v1/runs", {"schedule_id": self.id}, limit)
        return Rows(RunJob._bound(self._connection, fields) for fields in found)

    def change(self, cron: str | None = None, **fields: Unpack[ScheduleOptions]) -> Self:
        """Replace the fields that are given."""
        return self._become(self._connection.json("PATCH", self._path, body=given({"cron": cron}) | fields))

    def pause(self) -> Self:
        return self._become(self._connection.json("POST", f"{self._path}/pause"))

    def resume(self) -> Self:
        return self._become(self._connection.json("POST", f"{self._path}/resume"))

    @property
    def _path(self) -> str:
        return f"/v1/schedules/{self.id}"

    @property
    def _next_run(self) -> str:
        return f"{self.next_runs[0]:%a %Y-%m-%d %H:%M}" if self.next_runs else "paused" if self.paused else "never"

    def _cells(self) -> dict[str, Any]:
        cells = super()._cells() | {"next_run": self._next_run}
        return {name: cells[name] for name in ("name", "cron", "time_zone", "next_run", "tags", "official", "id")}

    def __repr__(self) -> str:
        title = f"Schedule {self.name or self.id!r}{'' if self.official else ', a challenger'}"
        return f"{title}: {self.cron} in {self.time_zone}; next run: {self._next_run}"

    __str__ = __repr__


class Schedules:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(self, cron: str, *, idempotency_key: str | None = None, **fields: Unpack[ScheduleOptions]) -> Schedule:
        body = given({"cron": cron, **fields})
        made = self._connection.create("/v1/schedules", None, body, idempotency_key)
        return Schedule._bound(self._connection, made)

    def get(self, name_or_id: str) -> Schedule:
        named = [each for each in self.list() if name_or_id in (each.name, each.id)]
        if len(named) > 1:
            raise ServiceError(f"{len(named)} schedules are named {name_or_id!r}. Give the id.", "ambiguous_name")
        if named:
            return named[0]
        return Schedule._bound(self._connection, self._connection.json("GET", f"/v1/schedules/{segment(name_or_id)}"))

    def list(self) -> Rows[Schedule]:
        """Newest first."""
        return Rows(Schedule._bound(self._connection, each) for each in self._connection.items("/v1/schedules", {}))
