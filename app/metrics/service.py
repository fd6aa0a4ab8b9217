"""The metrics. Those of jobs come from the database, so every API process gives the same, and workers need no port."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from volserve.app.context import Services
from volserve.app.jobs.counts import SECONDS_BOUNDS, Count, read_counts
from volserve.app.jobs.kinds import KINDS
from volserve.app.jobs.records import UNFINISHED, Rank, Status
from volserve.app.metrics.store import Backlog, read_backlogs

_LATENCY_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


def request_latency() -> Histogram:
    return Histogram(
        "volserve_request_seconds",
        "The time to answer a request. `waits` is true for one that asked to be held.",
        ["method", "route", "status", "waits"],
        buckets=_LATENCY_BOUNDS,
        registry=None,
    )


def exposition(services: Services, latency: Histogram) -> bytes:
    registry = CollectorRegistry()
    registry.register(latency)
    registry.register(_Deployment(services))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Deployment(Collector):
    def __init__(self, services: Services) -> None:
        self._services = services

    def collect(self) -> Iterator[Metric]:
        yield from _queue(read_backlogs(self._services.engine))
        yield from _ended(read_counts(self._services.engine))
        yield GaugeMetricFamily("volserve_workers", "Workers that are ready.", self._services.broker.live_workers())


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
    yield from (ended, times)
