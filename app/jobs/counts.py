"""How many jobs have ended, and how long they took. The counts outlive the jobs.

Each end adds a row, since updating a shared one would make every worker wait for the slowest. The sweeper merges them.
"""

import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, Engine, delete, func, insert, select

from volserve.app.store.tables import job_counts

SECONDS_BOUNDS = (0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0)
# In a kind's place: the count is of the series and portfolios in runs.
RUN_ROWS = "run_rows"
_MERGED_FROM, _MERGED_AT_ONCE = 1000, 10_000


@dataclass(frozen=True)
class Count:
    kind: str
    status: str
    # The least of `SECONDS_BOUNDS` that these jobs kept within, if any.
    bound: float | None
    jobs: int
    seconds: float

    @classmethod
    def of_job(cls, kind: str, status: str, seconds: float) -> "Count":
        return cls(kind, status, next((each for each in SECONDS_BOUNDS if seconds <= each), None), 1, seconds)


def add_counts(connection: Connection, counts: Iterable[Count]) -> None:
    totals: dict[tuple[str, str, float | None], tuple[int, float]] = {}
    for each in counts:
        jobs, seconds = totals.get(group := (each.kind, each.status, each.bound), (0, 0.0))
        totals[group] = jobs + each.jobs, seconds + each.seconds
    if rows := [asdict(Count(*group, *total)) | {"id": secrets.token_hex(16)} for group, total in totals.items()]:
        connection.execute(insert(job_counts), rows)


def read_counts(engine: Engine) -> list[Count]:
    groups = job_counts.c.kind, job_counts.c.status, job_counts.c.bound
    query = select(*groups, func.sum(job_counts.c.jobs), func.sum(job_counts.c.seconds)).group_by(*groups)
    with engine.connect() as connection:
        return [
            Count(kind, status, bound, int(jobs), seconds)
            for kind, status, bound, jobs, seconds in connection.execute(query)
        ]


def merge_counts(engine: Engine) -> None:
    with engine.begin() as connection:
        if connection.execute(select(func.count()).select_from(job_counts)).scalar_one() >= _MERGED_FROM:
            free = connection.scalars(select(job_counts.c.id).limit(_MERGED_AT_ONCE).with_for_update(skip_locked=True))
            taken = connection.execute(delete(job_counts).where(job_counts.c.id.in_(free.all())).returning(job_counts))
            add_counts(connection, [Count(*row[1:]) for row in taken])
