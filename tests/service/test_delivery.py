"""The outbox, with attempts made by hand, and then with a real courier."""

import json
import os
import signal
from contextlib import closing
from datetime import timedelta

import pytest

from eegtriage.service.access.principal import Scope
from eegtriage.service.context import Service
from eegtriage.service.delivery import attempts
from eegtriage.service.delivery.destinations import open_destinations
from eegtriage.service.storage import deployment
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.service.storage.tables import now
from eegtriage.service.work import job
from eegtriage.service.work.housekeeping import tidy
from tests.service.commands import Command
from tests.service.harness import (
    KEY,
    client_for,
    count,
    new_key,
    refusal,
    simulated_edf,
    until,
    upload,
)
from tests.service.receivers import FhirReceiver, MllpReceiver, WebhookReceiver

DOWN = (503, {}, b"Zelda is not on the ward")


@pytest.fixture
def hook(idle, monkeypatch):
    with closing(WebhookReceiver()) as receiver:
        settings = idle.service.settings
        changed = type(settings)(**settings.model_dump() | receiver.settings)
        monkeypatch.setattr(idle.service, "settings", changed)
        yield receiver


def ended(idle, **fields):
    id = upload(idle.client, simulated_edf(seconds=10), **fields).json()["id"]
    job.run_job(idle.service, id)
    return id


def withdraw(client, id):
    client.post(f"/v1/assessments/{id}/withdrawal", json={"reason": "Not hers"}).raise_for_status()


def job_ids(service):
    """Newest first, the order that would do harm."""
    pending = deliveries.select().where(deliveries.c.status == "pending")
    with service.database.read() as connection:
        return [row.job_id for row in connection.execute(pending.order_by(-deliveries.c.number))]


def try_each(idle):
    for job_id in job_ids(idle.service):
        attempts.attempt(idle.service, open_destinations(idle.service.settings), job_id)
    return listed(idle)


def listed(idle, **filters):
    return idle.client.get("/v1/deliveries", params=filters).json()["items"]


def test_a_result_and_its_delivery_are_stored_together_or_not_at_all(idle, hook, monkeypatch):
    id = upload(idle.client).json()["id"]
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(job.tallies, "add", lambda *_: 1 / 0)
        job.finish(idle.service, id, job.WORKER_LOST)
    assert (listed(idle), len(idle.service.queue.jobs("ENQUEUED"))) == ([], 1)
    for _ in range(2):
        job.finish(idle.service, id, job.WORKER_LOST)
    assert [each["event"] for each in listed(idle)] == ["failed"]
    assert job_ids(idle.service)[0] in {j.workflow_id for j in idle.service.queue.jobs("ENQUEUED")}


def test_a_withdrawal_waits_for_the_result_and_no_other_assessment_does(idle, hook, caplog):
    first = ended(idle)
    withdraw(idle.client, first)
    hook.script = [DOWN]
    withdrawal, result = try_each(idle)
    assert (withdrawal["attempts"], result["attempts"]) == (0, 1)
    assert result["error"] == "It answered 503 Service Unavailable. Zelda is not on the ward"
    assert "Zelda" not in str([vars(record) for record in caplog.records])
    metrics = idle.client.get("/metrics").text
    assert 'eegtriage_deliveries{destination="webhook",status="pending"} 2.0' in metrics
    second = ended(idle)
    try_each(idle)
    assert {each["status"] for each in try_each(idle)} == {"delivered"}
    assert [(each["type"], each["data"]["id"]) for each in hook.taken] == [
        ("assessment.inconclusive", second),
        ("assessment.inconclusive", first),
        ("assessment.withdrawn", first),
    ]
    failed, _, again, _ = hook.seen
    assert failed.headers["webhook-id"] == again.headers["webhook-id"] == result["id"]
    assert failed.body == again.body
    assert refusal(idle.client.post(f"/v1/deliveries/{result['id']}/resend")) == (409, "superseded")


def test_a_result_that_comes_after_its_withdrawal_is_not_announced(idle, hook):
    id = upload(idle.client, simulated_edf(seconds=10)).json()["id"]
    withdraw(idle.client, id)
    job.run_job(idle.service, id)
    assert [each["event"] for each in listed(idle)] == ["withdrawn"]


def test_it_fails_after_three_days_and_can_be_sent_again(idle, hook):
    id, hook.script = ended(idle), [DOWN] * 3
    for age, status in ((timedelta(hours=71), "pending"), (timedelta(hours=73), "failed")):
        with idle.service.database.write() as connection:
            connection.execute(deliveries.update().values(queued_at=now() - age))
        (delivery,) = try_each(idle)
        assert delivery["status"] == status
    assert listed(idle, status="failed", assessment_id=id) == [delivery]
    assert 'status="failed"} 1.0' in idle.client.get("/metrics").text
    path = f"/v1/deliveries/{delivery['id']}/resend"
    clinician = new_key(idle, Scope.READ, Scope.WRITE)[1]
    assert refusal(idle.client.post(path, headers=clinician))[0] == 403
    assert idle.client.post(path).status_code == 202
    assert [try_each(idle)[0]["status"] for _ in range(2)] == ["pending", "delivered"]
    assert {request.headers["webhook-id"] for request in hook.seen} == {delivery["id"]}
    assert idle.client.get("/v1/audit").json()["items"][0]["action"] == "resend"


def test_the_pauses_start_at_a_second_and_grow_to_ten_minutes():
    waited_s, pauses = 0, []
    while waited_s < attempts.KEEP_TRYING.total_seconds():
        pauses.append(attempts.pause_s(waited_s))
        waited_s += pauses[-1]
    assert sum(pauses[:3]) <= 4
    assert 480 <= pauses[-1] <= max(pauses) <= 600
    assert (attempts.pause_s(0, asked_s=90), attempts.pause_s(0, asked_s=10**9)) == (90, 3600)


def test_a_job_that_is_out_of_date_sends_nothing_and_a_lost_one_is_replaced(idle, hook):
    ended(idle)
    (lost,) = job_ids(idle.service)
    idle.service.queue._client.cancel_workflow(lost)
    tidy(idle.service)
    attempts.attempt(idle.service, open_destinations(idle.service.settings), lost)
    assert hook.seen == []
    assert try_each(idle)[0]["status"] == "delivered"


def test_deliveries_are_paged_and_go_with_their_assessment(idle, hook):
    ids = [ended(idle) for _ in range(3)]
    page = idle.client.get("/v1/deliveries", params={"limit": 2}).json()
    rest = listed(idle, cursor=page["next_cursor"])
    assert [each["assessment_id"] for each in page["items"] + rest] == ids[::-1]
    idle.client.delete(f"/v1/assessments/{ids[0]}")
    assert count(idle.service, deliveries) == 2


def test_a_worker_without_the_settings_still_queues_for_the_apis_destinations(idle, hook):
    bare = idle.service.settings.model_copy(update={"webhook_url": None})
    with closing(Service(bare)) as worker:
        deployment.publish(idle.service)
        try:
            job.finish(worker, upload(idle.client).json()["id"], job.WORKER_LOST)
        finally:
            deployment.publish(worker)
    assert [each["destination"] for each in listed(idle)] == ["webhook"]


def test_a_withdrawal_goes_wherever_the_result_went(idle, hook, set_up):
    id = ended(idle)
    set_up(webhook_url=None)
    withdraw(idle.client, id)
    assert [each["event"] for each in listed(idle)] == ["withdrawn", "inconclusive"]


def test_a_real_service_delivers_past_a_stall_a_dead_receiver_and_a_kill(tmp_path):
    with (
        closing(WebhookReceiver()) as hook,
        closing(FhirReceiver()) as fhir,
        closing(MllpReceiver()) as mllp,
    ):
        hook.flowing.clear()
        mllp.stop()
        settings = {**hook.settings, **fhir.settings, **mllp.settings, "api_key": KEY}
        arguments = ("serve", "--port=0", "--workers=1")
        with (
            Command(tmp_path, "serve", *arguments, delivery_timeout_s=300, **settings) as serve,
            closing(client_for(serve.await_log("listening")["url"])) as client,
        ):
            courier = serve.await_log("courier ready")
            replies = [upload(client, wait=200, patient_id="Zelda") for _ in range(6)]
            assert [reply.json()["status"] for reply in replies] == ["completed"] * 6
            until(lambda: len(fhir.taken) == 6 and hook.seen)
            assert hook.taken == []
            os.kill(courier["pid"], signal.SIGKILL)
            hook.script = [DOWN] * len(hook.seen)
            hook.flowing.set()
            mllp.start()
            withdraw(client, replies[0].json()["id"])
            until(lambda: not client.get("/v1/deliveries?status=pending").json()["items"], 120)
            assert len(client.get("/v1/deliveries?status=delivered").json()["items"]) == 21
            serve.process.terminate()
            assert serve.process.wait(60) == 0
    assert {each["data"]["id"] for each in hook.taken} == {reply.json()["id"] for reply in replies}
    of_first = [m for m in mllp.taken if m["OBR.3"] == replies[0].json()["id"]]
    assert [message["OBR.25"] for message in of_first] == ["P", "C"]
    assert "Zelda" not in json.dumps([serve.logged(), hook.taken])
