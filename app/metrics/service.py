"""The metrics. Those of jobs come from the database, so every API process gives the same, and workers need no port."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from volserve.app.context import Context, Services
from volserve.app.jobs.counts import RUN_ROWS, SECONDS_BOUNDS, Count, read_counts
from volserve.app.jobs.kinds import KINDS
from volserve.app.jobs.records import UNFINISHED, Rank, Status
from volserve.app.metrics.store import Backlog, count_pending_deliveries, read_backlogs, read_last_dates
from volserve.app.schedules.watching import last_good_run, overdue_runs

_LATENCY_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


def request_latency() -> Histogram:
    return Histogram(
        "volserve_request_seconds",
        "The time to answer a request. `waits` is true for one that asked to be held.",
        ["method", "route", "status", "waits"],
        buckets=_LATENCY_BOUNDS,
        registry=None,
    )


def exposition(context: Context, latency: Histogram) -> bytes:
    registry = CollectorRegistry()
    registry.register(latency)
    registry.register(_Deployment(context))
    registry.register(_Team(context))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Deployment(Collector):
    def __init__(self, services: Services) -> None:
        self._services = services

    def collect(self) -> Iterator[Metric]:
        yield from _queue(read_backlogs(self._services.engine))
        yield from _ended(read_counts(self._services.engine))
        overdue = len(overdue_runs(self._services.engine, datetime.now(UTC)))
        yield GaugeMetricFamily("volserve_runs_overdue", "Schedules whose run is overdue.", overdue)
        pending = count_pending_deliveries(self._services.engine)
        yield GaugeMetricFamily("volserve_deliveries_pending", "Events that a webhook has yet to take.", pending)
        yield GaugeMetricFamily("volserve_workers", "Workers that are ready.", self._services.broker.live_workers())


class _Team(Collector):
    """These name tags and schedules, so each caller gets only its own team's."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        engine, now = self._context.engine, datetime.now(UTC)
        data = GaugeMetricFamily(
            "volserve_data_age_seconds",
            "Since the last date of the oldest and of the newest live series. The empty tag stands for all of them.",
            labels=["tag", "series"],
        )
        for tag, *dates in read_last_dates(engine, self._context.caller.team.id):
            for which, last in zip(("oldest", "newest"), map(datetime.fromisoformat, dates), strict=True):
                data.add_metric([tag, which], (now - last.replace(tzinfo=last.tzinfo or UTC)).total_seconds())
        runs = GaugeMetricFamily(
            "volserve_schedule_last_good_run_age_seconds",
            "Since the end of the last run that estimated anything; without one, since the schedule was made.",
            labels=["schedule_id", "schedule", "paused"],
        )
        for each in self._context.schedules.page():
            ended = run.finished_at if (run := last_good_run(engine, each)) else None
            labels = [each.id, each.definition["name"] or "", str(each.definition["paused"]).lower()]
            runs.add_metric(labels, max((now - (ended or each.created_at)).total_seconds(), 0))
        yield from (data, runs)


def _queue(backlogs: list[Backlog]) -> Iterator[Metric]:
    labels, now = ["kind", "rank"], datetime.now(UTC)
    depth = GaugeMetricFamily("volserve_queue_depth", "Jobs that wait for a worker.", labels=labels)
    age = GaugeMetricFamily("volserve_queue_age_seconds", "The age of the oldest of them.", labels=labels)
    running = GaugeMetricFamily("volserve_jobs_running", "Jobs that a worker holds.", labels=labels)
    found = {(each.kind, each.rank): each for each in backlogs}
    for kind, rank in product(KINDS, Rank):
        own, values = found.get((kind, rank), Backlog(kind, rank, 0, 0, None)), [kind, rank.name.lower()]
        depth.add_metric(values, own.waiting)
        age.add_metric(values, max((now - (own.oldest or now)).total_seconds(), 0))
        running.add_metric(values, own.running)
    yield from (depth, age, running)


def _ended(counts: list[Count]) -> Iterator[Metric]:
    ended = CounterMetricFamily("volserve_jobs_ended", "Jobs that have ended.", labels=["kind", "outcome"])
    times = HistogramMetricFamily(
        "volserve_job_seconds", "From a job's last start to its end.", labels=["kind", "outcome"]
    )
    for kind, status in product(KINDS, (each for each in Status if each not in UNFINISHED)):
        own = [each for each in counts if (each.kind, each.status) == (kind, status)]
        total = sum(each.jobs for each in own)
        within = [sum(each.jobs for each in own if each.bound and each.bound <= bound) for bound in SECONDS_BOUNDS]
        ended.add_metric([kind, status], total)
        buckets = [*zip(map(str, SECONDS_BOUNDS), within, strict=True), ("+Inf", total)]
        times.add_metric([kind, status], buckets, sum(each.seconds for each in own))
    rows = CounterMetricFamily("volserve_run_rows", "Series and portfolios in runs that succeeded.", labels=["outcome"])
    for status in (Status.SUCCEEDED, Status.FAILED):
        rows.add_metric([status], sum(each.jobs for each in counts if (each.kind, each.status) == (RUN_ROWS, status)))
    yield from (ended, times, rows)
