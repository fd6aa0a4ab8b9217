"""A book of real closes, and what the benchmarks do with one."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from tests.support.deployments import Embedded
from tests.support.files import as_csv
from tests.support.series import get

_GLANCE_SECONDS, _QUIET_GLANCES = 0.1, 10


@dataclass(frozen=True)
class Panel:
    dates: list[str]
    names: list[str]
    # A row for each date.
    closes: np.ndarray

    @classmethod
    def read(cls, file: Path, count: int, days: int) -> "Panel":
        """Beyond the file's own columns come earlier stretches of them, under the same dates."""
        table = pd.read_csv(file, index_col=0).dropna(axis=1)
        laps = -(-count // table.shape[1])
        firsts = np.linspace(len(table) - days, 0, laps).astype(int)
        closes = np.hstack([table.to_numpy()[first : first + days] for first in firsts])[:, :count]
        names = [f"{name} {lap}" for lap in range(laps) for name in table.columns][:count]
        return cls(table.index[-days:].tolist(), names, closes)

    def file(self, first: int, stop: int, columns: slice = slice(None)) -> bytes:
        rows = zip(self.dates[first:stop], self.closes[first:stop, columns].tolist(), strict=True)
        return as_csv([["date", *self.names[columns]], *([date, *closes] for date, closes in rows)])


def read_book(client: Any, pages: int = 10**6) -> None:
    query = {"limit": 200}
    while (cursor := get(client, "/v1/series/book", params=query)["next"]) and (pages := pages - 1):
        query["cursor"] = cursor


def run_night(client: Any, schedule: dict[str, Any]) -> dict[str, Any]:
    job = get(client, f"/v1/schedules/{schedule['id']}/run", "POST")
    while not job["finished_at"]:
        job = get(client, f"/v1/runs/{job['id']}?wait=60")
    return dict(job["result"])


def wait_until_idle(service: Any) -> float:
    """The seconds for which its workers, and any helpers that compile for them, went on working."""
    began = busy_at = time.perf_counter()
    used = _cpu_seconds(service)
    while time.perf_counter() - busy_at < _QUIET_GLANCES * _GLANCE_SECONDS:
        time.sleep(_GLANCE_SECONDS)
        before, used = used, _cpu_seconds(service)
        busy_at = time.perf_counter() if used - before > _GLANCE_SECONDS / 4 else busy_at
    return busy_at - began


def _cpu_seconds(service: Any) -> float:
    total = 0.0
    for each in service.api.children() if isinstance(service, Embedded) else service.job_processes():
        with suppress(psutil.NoSuchProcess):
            total += sum(each.cpu_times()[:2])
    return total
