"""The API under load, on loopback: many dashboards, many waiting requests, heavy reads, and many stored jobs."""

import asyncio
import io
import random
import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import psutil
from sqlalchemy import insert, select

from benchmarks.machine import running_service, seconds_of
from benchmarks.series import request
from tests.support.deployments import Composed, Embedded
from tests.support.fits import ENDLESS, QUICK, run, submit
from volserve.app.store.ids import new_id
from volserve.app.store.tables import jobs

DASHBOARDS, WAITING, SECONDS = 200, 500, 20
BOOK = 500


class Connection:
    """A bare HTTP client: a full one would take much of the two cores that are being measured."""

    async def open(self, service: Any) -> "Connection":
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", service.port)
        self._headers = "".join(f"{name}: {value}\r\n" for name, value in service.credentials.items())
        return self

    async def get(self, path: str) -> None:
        self._writer.write(f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n{self._headers}\r\n".encode())
        head = await self._reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        await self._reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))


async def _poll(service: Any, path: str) -> list[float]:
    """Each time counts from when the request was due, so that a stall cannot hide the requests that it delays."""
    connection, times = await Connection().open(service), []
    for due in time.perf_counter() + 1 + random.random() + np.arange(SECONDS):
        await asyncio.sleep(due - time.perf_counter())
        await connection.get(path)
        times.append(time.perf_counter() - due)
    return times


async def _dashboards(service: Any, job_ids: list[str], label: str) -> None:
    times = await asyncio.gather(*(_poll(service, f"/v1/fits/{each}") for each in random.sample(job_ids, DASHBOARDS)))
    median, p99, most = 1e3 * np.percentile(times, [50, 99, 100])
    print(f"{type(service).__name__}, {label}: median {median:.1f} ms, p99 {p99:.1f}, at most {most:.1f}")


async def _beside_waiters(service: Any, job_ids: list[str], endless_id: str) -> None:
    connections = [await Connection().open(service) for _ in range(WAITING)]
    waiting = asyncio.gather(*(each.get(f"/v1/fits/{endless_id}?wait=60") for each in connections))
    await _dashboards(service, job_ids, f"the same beside {WAITING} waiting requests")
    began = time.perf_counter()
    service.client.post(f"/v1/fits/{endless_id}/cancel")
    await waiting
    print(f"  All {WAITING} are answered within {time.perf_counter() - began:.2f} s of their job's end")


def polling() -> None:
    random.seed(1)
    for deployment in (Embedded, Composed):
        with running_service(deployment, workers=2) as service:
            service.use_new_key()
            client, body = service.client, request()
            client.get(f"/v1/fits/{run(client, QUICK)['id']}/risk")
            book = [submit(client, body | {"seed": seed})["id"] for seed in range(BOOK)]
            endless = submit(client, ENDLESS)["id"]
            # The first of the book succeed meanwhile, so that many of the answers hold a whole result.
            asyncio.run(_dashboards(service, book[:DASHBOARDS], f"{DASHBOARDS} dashboards with both workers busy"))
            asyncio.run(_beside_waiters(service, book[:DASHBOARDS], endless))
            assert client.get("/v1/jobs?status=queued").json()["items"], "The workers ran out of work."


def heavy_reads() -> None:
    """One team asks for all that it may, while another polls 20 times a second, or previews a small workbook."""
    options = [{"type": "put", "strike": 95, "horizon": horizon} for horizon in (2, 3)]
    closes = pd.Series(np.linspace(50, 150, 50_000), pd.date_range("2020", periods=50_000, freq="h"), name="close")
    closes.to_excel(sheet := io.BytesIO())
    closes[:5].to_excel(small := io.BytesIO())
    for deployment in (Embedded, Composed):
        with running_service(deployment, workers=1) as service:
            service.use_new_key("polling")
            polled, other = f"/v1/fits/{run(service.client, QUICK)['id']}", dict(service.credentials)
            service.use_new_key("heavy")
            client, url = service.client, f"/v1/fits/{run(service.client, request())['id']}"
            client.get(f"{url}/risk?horizon=2")
            pricing = {"spot": 100, "options": options, "paths": 2**21}
            trials = {
                "nothing": (1, partial(time.sleep, 5)),
                "risk": (16, partial(client.get, f"{url}/risk?paths={2**21}&horizon=2&horizon=3")),
                "option prices": (8, partial(client.post, f"{url}/option-prices", json=pricing)),
                "workbooks": (12, partial(client.post, "/v1/series/preview", content=sheet.getvalue())),
            }
            poll = partial(client.get, polled, headers=other)
            preview = partial(client.post, "/v1/series/preview", content=small.getvalue(), headers=other)
            print(f"A workbook of five rows, alone: {1e3 * seconds_of(preview, 5):.0f} ms")
            for name, (count, send) in trials.items():
                figures = _beside(service, count, send, preview if name == "workbooks" else poll)
                print(f"{deployment.__name__}, {count} at once of {name}: {figures}")


def _beside(service: Any, count: int, send: Callable[[], Any], poll: Callable[[], Any]) -> str:
    api, times, memory, began = psutil.Process(service.api.popen.pid), [], [], time.perf_counter()
    with ThreadPoolExecutor(count) as pool:
        sent = [pool.submit(send) for _ in range(count)]
        while not all(each.done() for each in sent):
            times.append(1e3 * seconds_of(lambda: poll().raise_for_status()))
            memory.append(api.memory_info().rss / 1e6)
            time.sleep(0.05)
    statuses = {getattr(each.result(), "status_code", None) for each in sent}
    return (
        f"{statuses} in {time.perf_counter() - began:.1f} s; the API at most {max(memory):.0f} MB; "
        f"the other team at a median of {np.median(times):.1f} ms and a p99 of {np.percentile(times, 99):.1f}"
    )


def listing() -> None:
    for deployment in (Embedded, Composed):
        with running_service(deployment, workers=1) as service:
            service.use_new_key()
            add_jobs, stored = _copier(service, run(service.client, request())["id"]), 0
            for total in (1000, 100_000):
                ids, stored = add_jobs(total - stored), total
                queries = ["jobs", f"jobs?cursor={ids[len(ids) // 2]}", "fits?status=failed", "backtests"]
                queries += [f"jobs?series_id={0:032x}"]
                times = [seconds_of(partial(service.client.get, f"/v1/{query}"), 101) for query in queries]
                cells = (
                    f"{query.partition('=0')[0]} {1e3 * each:.1f}" for query, each in zip(queries, times, strict=True)
                )
                print(f"{deployment.__name__}, {total:,} jobs, milliseconds: {', '.join(cells)}")


def _copier(service: Any, job_id: str) -> Callable[[int], list[str]]:
    """Stores copies of a fit's row, a second apart: of 20 series, and one in 20 marked as failed."""
    with service.database() as connection:
        row = connection.execute(select(jobs).where(jobs.c.id == job_id)).one()._asdict()

    def add(count: int) -> list[str]:
        ids = [new_id(datetime.now(UTC) - timedelta(seconds=age)) for age in range(count, 0, -1)]
        own = [
            {"id": each, "series_id": f"{k % 20:032x}", "status": "succeeded" if k % 20 else "failed"}
            for k, each in enumerate(ids)
        ]
        for first in range(0, count, 1000):
            with service.database() as connection:
                connection.execute(insert(jobs), [row | each for each in own[first : first + 1000]])
        return ids

    return add
