"""Prometheus metrics: this process's requests, and from the database the whole service's work."""

from collections import Counter as Sums
from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from eegtriage.service.api import unseen
from eegtriage.service.assessments.urgency import LEVELS, QUEUED, UNFINISHED
from eegtriage.service.context import Service
from eegtriage.service.storage.tables import assessments, now
from eegtriage.service.work import roster, tallies


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "eegtriage_http_requests",
            "Requests that this process answered.",
            ["method", "route", "status"],
            registry=registry,
        )
        self._durations = Histogram(
            "eegtriage_http_request_seconds",
            "Time to answer, with any wait that the caller asked for.",
            ["method", "route"],
            registry=registry,
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def observe(self, method: str, route: str, status: int, duration_s: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(duration_s)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._backlog()
        yield from self._outcomes()
        yield from unseen.gauges(self._service.database)
        alive = roster.alive(self._service.database, self._service.settings.worker_silence_s)
        yield GaugeMetricFamily("eegtriage_workers", "Workers with a heartbeat.", len(alive))

    def _backlog(self) -> Iterator[Metric]:
        c = assessments.c
        query = sa.select(c.urgency, sa.func.count(), sa.func.min(c.created_at))
        with self._service.database.read() as connection:
            rows = connection.execute(query.where(c.urgency.in_(UNFINISHED)).group_by(c.urgency))
            found = {level: (count, oldest) for level, count, oldest in rows}
        jobs = GaugeMetricFamily("eegtriage_jobs", "Unfinished assessments.", labels=["status"])
        for level in UNFINISHED:
            jobs.add_metric([LEVELS[level].status], found[level][0] if level in found else 0)
        yield jobs
        waited_s = (now() - found[QUEUED][1]).total_seconds() if QUEUED in found else 0
        yield GaugeMetricFamily("eegtriage_queue_wait_seconds", "The longest wait now.", waited_s)

    def _outcomes(self) -> Iterator[Metric]:
        rows = tallies.totals(self._service.database)
        sums: Sums[tuple[str, ...]] = Sums()
        for row in rows:
            standing = LEVELS[row.urgency]
            sums[row.method, standing.status, str(standing.category or "none")] += row.jobs
        ended = CounterMetricFamily(
            "eegtriage_assessments", "Assessments ended.", labels=["method", "status", "category"]
        )
        for labels, count in sums.items():
            ended.add_metric(labels, count)
        yield ended
        retries = sum(row.retries for row in rows)
        yield CounterMetricFamily("eegtriage_job_retries", "Jobs started again.", retries)
        bounds = [(str(ms / 1000), ms) for ms in tallies.BOUNDS_MS] + [("+Inf", tallies.BEYOND_MS)]
        yield HistogramMetricFamily(
            "eegtriage_assessment_seconds",
            "Time from acceptance to outcome.",
            buckets=[(le, sum(r.jobs for r in rows if r.within_ms <= ms)) for le, ms in bounds],
            sum_value=sum(row.total_s for row in rows),
        )
