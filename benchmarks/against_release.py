"""A desk's day on real closes, under the first release and under this checkout, in one run on an idle machine.

python -m benchmarks.against_release PANEL.csv

The panel has a column of dates, and one of closes for each instrument. Both services are embedded, with two workers.
"""

import argparse
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.books import Panel, read_book, run_night, wait_until_idle
from benchmarks.machine import describe_machine, seconds_of
from tests.support.deployments import Embedded
from tests.support.fits import run
from tests.support.processes import ROOT
from tests.support.series import get

RETURNS, COLD_FITS, AUTO_SERIES = 2500, 12, 16
MODEL = {"errors": "t", "leverage": True}


def checked_out(commit: str, directory: Path) -> Path:
    """A program that runs the commit's own source, with this environment's libraries."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", directory], input=archive, check=True)
    program = directory / "program"
    command = f'{sys.executable} -c "from volserve.cli import main; main()"'
    program.write_text(f'#!/bin/sh\nPYTHONPATH={directory} exec {command} "$@"\n')
    program.chmod(0o755)
    return program


def a_start(service: Any, program: Path | str, panel: Panel) -> dict[str, float]:
    began = time.perf_counter()
    service.start(program)
    _cold_fit(service, panel, 0)
    return {"from a cold start to the first fit, s": time.perf_counter() - began}


def _cold_fit(service: Any, panel: Panel, column: int) -> float:
    body = {"prices": panel.closes[: RETURNS + 1, column].tolist(), "model": MODEL, "seed": 1}
    return float(run(service.client, body)["result"]["cpu_seconds"])


def a_day(service: Any, panel: Panel) -> dict[str, float]:
    client, count = service.client, len(panel.names)
    wait_until_idle(service)
    found = {"a cold fit, CPU s": statistics.mean(_cold_fit(service, panel, k) for k in range(COLD_FITS))}

    post = partial(get, client, "/v1/series/book?tag=book", "POST")
    post(content=panel.file(0, RETURNS + 1))
    schedule = get(
        client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "tags": ["book"], "fit": {"model": MODEL}}
    )
    night = partial(_night, service, schedule, count)
    found |= {f"a cold night, {unit}": each for unit, each in night().items()}
    read_book(client)
    per_series = partial(_milliseconds_a_series, count)
    closes = panel.file(RETURNS + 1, RETURNS + 2)
    found["storing a day's closes, ms a series"] = per_series(partial(post, content=closes))
    found["the workers' catching up, ms a series"] = 1e3 * wait_until_idle(service) / count
    found["reading the book after that, ms a series"] = per_series(partial(read_book, client))
    found |= {f"an ordinary night, {unit}": each for unit, each in night().items()}
    post(content=panel.file(RETURNS + 2, RETURNS + 3))
    found["reading the book at once after the closes, ms a series"] = per_series(partial(read_book, client))
    return found


def auto_nights(service: Any, panel: Panel) -> None:
    client, names = service.client, panel.names[:AUTO_SERIES]
    body = {"cron": "0 0 29 2 *", "series_ids": names, "fit": {"model": "auto"}}
    schedule = get(client, "/v1/schedules", "POST", json=body)
    for day, kind in enumerate(("A cold", "An ordinary"), RETURNS + 3):
        get(client, "/v1/series/book", "POST", content=panel.file(day, day + 1))
        figures = _night(service, schedule, len(names))
        print(f"{kind} night on auto:", ", ".join(f"{each:.0f} {unit}" for unit, each in figures.items()))


def _night(service: Any, schedule: dict[str, Any], count: int) -> dict[str, float]:
    """Until the workers have also made the daily states that follow from its fits."""
    wait_until_idle(service)
    size, began = _stored_bytes(service), time.perf_counter()
    result = run_night(service.client, schedule)
    seconds = time.perf_counter() - began + wait_until_idle(service)
    print(f"  {result['succeeded']} of {count} succeeded, {result.get('warm', 0)} warm", flush=True)
    return {"ms a series": 1e3 * seconds / count, "kB a series": (_stored_bytes(service) - size) / count / 1e3}


def _milliseconds_a_series(count: int, action: Callable[[], object]) -> float:
    return 1e3 * seconds_of(action) / count


def _stored_bytes(service: Any) -> int:
    with closing(sqlite3.connect(service.data_dir / "volserve.sqlite3")) as store:
        pages, free, size = (
            store.execute(f"PRAGMA {n}").fetchone()[0] for n in ("page_count", "freelist_count", "page_size")
        )
    return int((pages - free) * size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--series", type=int, default=100)
    parser.add_argument("--commit", default="2e99ecb")
    parser.add_argument("--start-only", action="store_true", help="measure only the cold start")
    options = parser.parse_args()
    panel, found = Panel.read(options.panel, options.series, RETURNS + 5), []
    print(describe_machine())
    with tempfile.TemporaryDirectory() as source:
        for program in ("volserve", checked_out(options.commit, Path(source))):
            with (
                tempfile.TemporaryDirectory() as home,
                Embedded(Path(home), None, workers=2, threads_per_job=1) as service,
            ):
                found.insert(0, a_start(service, program, panel))
                if not options.start_only:
                    found[0] |= a_day(service, panel)
                if program == "volserve" and not options.start_only:
                    auto_nights(service, panel)
    print(f"{'':58}{options.commit:>10}{'now':>10}{'times':>8}")
    for name, then in found[0].items():
        print(f"{name:58}{then:10.2f}{found[1][name]:10.2f}{then / max(found[1][name], 1e-9):8.1f}")


if __name__ == "__main__":
    main()
