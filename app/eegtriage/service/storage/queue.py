"""The job queue: DBOS, in the service's own database. A job holds its own id alone."""

from collections.abc import Sequence

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus

from eegtriage.service.settings import DESTINATIONS
from eegtriage.service.storage.database import Database

# Queued jobs carry these names: a change would strand them.
APPLICATION = "eegtriage"
APPLICATION_VERSION = "1"
QUEUE = "assessments"
WORKFLOW = "assess"
DELIVERY_WORKFLOW = "deliver"

POLL_S = 1.0
"""DBOS's own poll costs milliseconds. A free worker looks more often and cheaply, and wakes it."""
_AT_ONCE = {"webhook": 4, "fhir": 4, "hl7": 1}
"""For each courier. Many MLLP listeners serve one connection at a time."""


def delivery_queue(destination: str) -> str:
    """Each has its own, so that a slow one holds up no other."""
    return f"deliveries-{destination}"


class Queue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def declare(self) -> None:
        # One job a worker, so that a job which kills its worker takes no other with it.
        queues = {QUEUE: 1} | {delivery_queue(name): _AT_ONCE[name] for name in DESTINATIONS}
        for name, at_once in queues.items():
            self._client.register_queue(
                name,
                worker_concurrency=at_once,
                polling_interval_sec=POLL_S,
                on_conflict="always_update",
            )

    def add(self, connection: sa.Connection, assessment_id: str) -> None:
        """In the caller's transaction."""
        options = _options(WORKFLOW, QUEUE, assessment_id)
        self._client.enqueue_in_transaction(connection, options, assessment_id)

    def add_delivery(
        self, connection: sa.Connection, destination: str, job_id: str, delay_s: float
    ) -> None:
        options = _options(DELIVERY_WORKFLOW, delivery_queue(destination), job_id)
        if delay_s:
            options["delay_seconds"] = delay_s
        self._client.enqueue_in_transaction(connection, options, job_id)

    def jobs(self, *statuses: str, limit: int | None = None) -> list[WorkflowStatus]:
        return self._client.list_workflows(
            status=list(statuses), limit=limit, load_input=False, load_output=False
        )

    def forget(self, job_ids: Sequence[str]) -> None:
        if job_ids:
            self._client.delete_workflows(list(job_ids))

    def close(self) -> None:
        self._client.destroy()


def _options(workflow: str, queue: str, job_id: str) -> EnqueueOptions:
    return {
        "workflow_name": workflow,
        "queue_name": queue,
        "workflow_id": job_id,
        "app_version": APPLICATION_VERSION,
    }
