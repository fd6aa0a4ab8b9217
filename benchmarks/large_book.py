"""A large book on Postgres and Celery, with two workers: a cold night, a day's closes, and an ordinary night.

python -m benchmarks.large_book PANEL.csv --series 10000 --returns 500
"""

import argparse
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sqlalchemy import func, select

from benchmarks.books import Panel, read_book, wait_until_idle
from benchmarks.machine import describe_machine, running_service, seconds_of
from tests.support.deployments import Composed
from tests.support.fits import QUICK, run
from tests.support.series import get
from volserve.app.store.tables import jobs

COLUMNS_IN_A_FILE, PARTS = 1000, 5


def night(service: Any, schedule: dict[str, Any], title: str) -> None:
    client, size, began = service.client, _stored_bytes(service), time.perf_counter()
    job, memory, waits = get(client, f"/v1/schedules/{schedule['id']}/run", "POST"), [], []
    while not (job := get(client, f"/v1/runs/{job['id']}?wait=15"))["finished_at"]:
        memory.append(max(process.memory_info().rss for process in service.job_processes()) / 1e6)
        waits.append(seconds_of(partial(run, client, QUICK)))
    seconds, result = time.perf_counter() - began + wait_until_idle(service), job["result"]
    converged = sum("not_converged" not in row["flags"] for row in result["rows"])
    print(f"{title}: {seconds:.0f} s; {result['succeeded']} succeeded, {converged} converged, {result['warm']} warm")
    with service.database() as connection:
        ends = sorted(connection.scalars(select(jobs.c.finished_at).where(jobs.c.parent_id == job["id"])))
    paces = [(part[-1] - part[0]).total_seconds() / len(part) for part in np.array_split(ends, PARTS)]
    print("  Milliseconds a series, in each fifth of the night:", *(f"{1e3 * each:.0f}" for each in paces))
    print(
        "  The larger worker's megabytes:", *(f"{max(each, default=0):.0f}" for each in np.array_split(memory, PARTS))
    )
    print(f"  A desk's own fit meanwhile: {np.median(waits):.2f} s, and at most {max(waits, default=0):.2f}")
    print(f"  The database grew by {(_stored_bytes(service) - size) / len(ends) / 1e3:.0f} kB a series", flush=True)


def _stored_bytes(service: Any) -> int:
    with service.database() as connection:
        return int(connection.scalar(select(func.pg_database_size("volserve"))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--returns", type=int, default=500)
    parser.add_argument("--method", default="mcmc", help="any other makes both nights cold, so it gets only one")
    options = parser.parse_args()
    days = options.returns + 1
    panel = Panel.read(options.panel, options.series, days + 1)
    print(describe_machine())
    with running_service(Composed, workers=2) as service:
        client = service.client
        post = partial(get, client, "/v1/series/book?tag=book", "POST")
        parts = [slice(first, first + COLUMNS_IN_A_FILE) for first in range(0, options.series, COLUMNS_IN_A_FILE)]
        seconds = sum(seconds_of(partial(post, content=panel.file(0, days, each))) for each in parts)
        print(f"The history of {options.series:,} series: stored in {seconds:.0f} s", flush=True)
        definition = {"cron": "0 0 29 2 *", "tags": ["book"], "fit": {"method": options.method}}
        schedule = get(client, "/v1/schedules", "POST", json=definition)
        night(service, schedule, "A cold night")
        seconds = seconds_of(partial(post, content=panel.file(days, days + 1)))
        print(
            f"A day's closes: stored in {seconds:.1f} s; the workers caught up {wait_until_idle(service):.0f} s later"
        )
        thousand, whole = (seconds_of(partial(read_book, client, *pages)) for pages in ([5], []))
        print(f"Reading the book: {thousand:.2f} s for 1,000 series, and {whole:.1f} s for all", flush=True)
        if options.method == "mcmc":
            night(service, schedule, "An ordinary night")


if __name__ == "__main__":
    main()
