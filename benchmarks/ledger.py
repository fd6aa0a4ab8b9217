"""Reading a year's ledger of a large book. Each day has two revisions, as a nightly refit leaves them."""

from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import func, insert, select

from benchmarks.books import wait_until_idle
from benchmarks.machine import running_service, seconds_of
from tests.support.deployments import Composed, Embedded
from tests.support.fits import TRUTH, business_days, run_job, simulated_returns
from tests.support.series import get
from volserve.app.store.tables import ledger as entries

SERIES, DAYS = 1000, 252
DATES = business_days(DAYS + 60)


def ledger() -> None:
    for deployment in (Embedded, Composed):
        with running_service(deployment, workers=2) as service:
            _fit_a_book(service)
            size = _stored_bytes(service)
            count = _add_a_year(service)
            print(f"{deployment.__name__}: {count:,} entries of {(_stored_bytes(service) - size) / count:.0f} bytes")
            day = DATES[-DAYS // 2]
            routes = {
                "A page of 200 entries": f"ledger?to_date={day}",
                "A page of breaches": "ledger?breaches=true",
                "One series' year": "series/s500/history",
                "One series' past risk": f"series/s500/risk?as_of={day}",
                "A past day's book, 200 series": f"series/book?as_of={day}&limit=200",
                "A past day's book, whole": f"series/book?as_of={day}&limit={SERIES}",
                "Today's book, whole": f"series/book?limit={SERIES}",
                "The morning": f"morning?business_date={DATES[-1]}",
                "The tests of the whole book": "ledger/coverage",
            }
            for title, route in routes.items():
                read = partial(lambda route: service.client.get(f"/v1/{route}").raise_for_status(), route)
                print(f"  {title}: {1e3 * seconds_of(read, 3 if 'coverage' in route else 11):.0f} ms", flush=True)


def _fit_a_book(service: Any) -> None:
    closes = 100 * np.exp(np.cumsum(simulated_returns(len(DATES))) / 100)
    lines = [
        ["date", *(f"s{k}" for k in range(SERIES))],
        *([d, *[str(p)] * SERIES] for d, p in zip(DATES, closes, strict=True)),
    ]
    get(service.client, "/v1/series/book?tag=book", "POST", content="\n".join(map(",".join, lines)))
    definition = {"cron": "0 0 29 2 *", "tags": ["book"], "fit": {"fixed": TRUTH}}
    schedule = get(service.client, "/v1/schedules", "POST", json=definition)
    run_job(service.client, f"/v1/schedules/{schedule['id']}/run", None)
    wait_until_idle(service)


def _add_a_year(service: Any) -> int:
    """Copies of each series' own entry, stored a day at a time as they would have come."""
    now, rng = datetime.now(UTC), np.random.default_rng(0)
    with service.database() as connection:
        own = [row._asdict() for row in connection.execute(select(entries))]
    for origin, following in zip(DATES[-DAYS - 1 : -1], DATES[-DAYS:], strict=True):
        outcome = {"origin": origin, "revision": 2, "outcome_date": following, "periods": 1, "outcome_at": now}
        rows = [each | {"origin": origin, "replaced_at": now} for each in own]
        rows += [each | outcome | {"realised": each["var"] / 2.33 * rng.normal()} for each in own]
        with service.database() as connection:
            connection.execute(insert(entries), rows)
    return 2 * DAYS * len(own)


def _stored_bytes(service: Any) -> int:
    with service.database() as connection:
        if isinstance(service, Composed):
            connection.exec_driver_sql("ANALYZE")
            return int(connection.scalar(select(func.pg_total_relation_size("ledger"))))
        return int(
            connection.exec_driver_sql(
                "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            ).scalar()
        )
