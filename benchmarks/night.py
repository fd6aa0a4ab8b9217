"""Stored series: a daily update, and a whole night's run."""

import time
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import func, select

from benchmarks.machine import running_service, seconds_of
from benchmarks.series import request
from tests.support.deployments import Composed
from tests.support.files import as_csv
from tests.support.fits import QUICK, run
from tests.support.series import append, create_series, get
from volserve.app.store.tables import bundles

SERIES, RETURNS = 1000, 2500
DATES = np.busday_offset("2010-01-04", np.arange(RETURNS + 21)).astype(str).tolist()


def _prices(count: int, *model: Any, seed: int = 1) -> list[float]:
    return (100 * np.exp(np.cumsum(request(*model, length=count, seed=seed)["returns"]) / 100)).round(4).tolist()


def updates() -> None:
    print(f"{'milliseconds':34}{'append':>12}{'risk':>12}{'forecast':>12}{'volatility':>12}")
    with running_service(workers=1) as service:
        client = service.client
        for errors, leverage in (("normal", False), ("t", True), ("skew_ged", False)):
            prices = _prices(len(DATES), errors, leverage)
            url, series = create_series(client, {"dates": DATES[: RETURNS + 1], "prices": prices[: RETURNS + 1]})
            run(client, {"series_id": series["id"], "model": {"errors": errors, "leverage": leverage}})
            for days in (1, 20):
                new = slice(RETURNS + 1, RETURNS + 1 + days)
                times = [seconds_of(partial(append, client, url, {"dates": DATES[new], "prices": prices[new]}))]
                times += [seconds_of(partial(get, client, f"{url}/{r}"), 9) for r in ("risk", "forecast", "volatility")]
                label = f"{errors}{' with leverage' * leverage}, {days} new"
                print(f"{label:34}" + "".join(f"{1e3 * each:12.0f}" for each in times))


def night() -> None:
    columns = [_prices(RETURNS + 3, seed=seed) for seed in range(SERIES)]
    header, rows = ["date", *(f"S{k}" for k in range(SERIES))], list(zip(DATES, *columns, strict=False))
    with running_service(Composed, workers=2) as service:
        client = service.client
        for name, part in {"history": rows[:-2], "day's closes": rows[-2:-1]}.items():
            content = as_csv([header, *part])
            seconds = seconds_of(partial(get, client, "/v1/series/book?tag=book", "POST", content=content))
            print(f"The {name} of {SERIES:,} series, {len(content) / 1e6:.2f} MB: stored in {seconds:.1f} s")
        risk = {"levels": [0.975, 0.99], "horizons": [1, 10]}
        schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "tags": ["book"], "risk": risk})
        size, began = _stored_bytes(service), time.perf_counter()
        job, memory, waits = get(client, f"/v1/schedules/{schedule['id']}/run", "POST"), [], []
        while not (job := get(client, f"/v1/runs/{job['id']}?wait=20"))["finished_at"]:
            memory.append(_resident_megabytes(service))
            waits.append(seconds_of(partial(run, client, QUICK)))
        seconds, result = time.perf_counter() - began, job["result"]
        converged = sum("not_converged" not in row["flags"] for row in result["rows"])
        print(f"The night: {seconds:.0f} s, {result['succeeded']} succeeded, {converged} converged")
        print(f"The larger worker's memory, every 20 s: {' '.join(f'{each:.0f}' for each in memory)} MB")
        print(f"A desk's request meanwhile: {np.median(waits):.2f} s, and at most {max(waits):.2f}")
        first, again = (seconds_of(partial(_read_book, client)) for _ in range(2))
        get(client, "/v1/series/book", "POST", content=as_csv([header, rows[-1]]))
        moved = seconds_of(partial(_read_book, client))
        print(f"Reading the book's figures: {first:.1f} s, then {again:.1f}; after a day's closes, {moved:.1f}")
        with service.database() as connection:
            sizes = select(bundles.c.name, func.sum(func.length(bundles.c.content))).group_by(bundles.c.name)
            parts = ", ".join(f"{name} {total / SERIES / 1e3:.0f}" for name, total in connection.execute(sizes))
        print(f"The database grew by {(_stored_bytes(service) - size) / SERIES / 1e3:.0f} kB a fit: {parts}")


def _read_book(client: Any) -> None:
    query = {"limit": 200}
    while cursor := get(client, "/v1/series/book", params=query)["next"]:
        query["cursor"] = cursor


def _resident_megabytes(service: Any) -> float:
    return max(process.memory_info().rss for process in service.job_processes()) / 1e6


def _stored_bytes(service: Any) -> int:
    with service.database() as connection:
        return int(connection.scalar(select(func.pg_database_size("volserve"))))
