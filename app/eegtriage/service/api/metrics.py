"""Prometheus metrics: this process's requests, and from the database the whole service's work."""

import asyncio
from collections import Counter as Sums
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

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

from eegtriage.service.access.keys import live_keys
from eegtriage.service.api import unseen
from eegtriage.service.assessments.urgency import LEVELS, QUEUED, UNFINISHED
from eegtriage.service.context import Service
from eegtriage.service.delivery import records
from eegtriage.service.logs import log
from eegtriage.service.problems import DatabaseUnavailable, as_problem
from eegtriage.service.storage.tables import assessments, now
from eegtriage.service.work import roster, tallies

PATIENCE_S = 4
"""For the key, and again for the figures: Prometheus gives up on a scrape after 10 s."""

Value = TypeVar("Value")


async def briefly(query: Callable[..., Value], *arguments: Any) -> Value:
    """Raises DatabaseUnavailable soon, and needs none of the threads that an outage may hold."""
    try:
        return await asyncio.wait_for(asyncio.to_thread(query, *arguments), PATIENCE_S)
    except TimeoutError:
        raise DatabaseUnavailable from None
    except sa.exc.SQLAlchemyError as error:
        raise as_problem(error) from error


@dataclass
class _Gathered(Collector):
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


class Metrics:
    def __init__(self, service: Service) -> None:
        self._service = service
        self.keys = live_keys(service.database)
        """As of the last scrape that reached the database."""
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

    def observe(self, method: str, route: str, status: int, duration_s: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(duration_s)

    async def exposition(self) -> bytes:
        """Without the database its figures are left out, since zero would be a lie."""
        try:
            stored = await briefly(lambda: list(self._stored()))
        except DatabaseUnavailable as problem:
            log.warning("metrics lack the database", extra={"cause": problem})
            stored = []
        up = GaugeMetricFamily("eegtriage_database_up", "1 if the database answers.", bool(stored))
        return generate_latest(self._registry) + generate_latest(_Gathered([up, *stored]))

    def _stored(self) -> Iterator[Metric]:
        database, settings = self._service.database, self._service.settings
        if not database.is_sqlite:
            # Open connections to a demoted primary still answer queries.
            database.check()
        self.keys = live_keys(database)
        yield from self._backlog()
        yield from self._outcomes()
        yield from unseen.gauges(database)
        yield from self._deliveries()
        workers, couriers = roster.head_count(database, settings.worker_silence_s)
        yield GaugeMetricFamily("eegtriage_workers", "Workers with a heartbeat.", workers)
        yield GaugeMetricFamily("eegtriage_couriers", "Couriers with a heartbeat.", couriers)
        yield GaugeMetricFamily(
            "eegtriage_workers_unready",
            "Workers that wait for their store.",
            len(roster.unready(database)),
        )

    def _deliveries(self) -> Iterator[Metric]:
        counts = GaugeMetricFamily(
            "eegtriage_deliveries", "Deliveries not made.", labels=["destination", "status"]
        )
        waits = GaugeMetricFamily(
            "eegtriage_delivery_wait_seconds", "The longest wait now.", labels=["destination"]
        )
        for destination, backlog in records.backlogs(self._service).items():
            counts.add_metric([destination, "pending"], backlog.pending)
            counts.add_metric([destination, "failed"], backlog.failed)
            waits.add_metric([destination], backlog.wait_s)
        yield from (counts, waits)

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
