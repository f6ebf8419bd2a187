"""Each kind of message, read by an independent parser, and each kind of answer to it."""

import base64
import json
import ssl
import threading
import uuid
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest
import trustme
from fhir.resources.R4B.bundle import Bundle
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message
from pydantic import ValidationError
from standardwebhooks import Webhook

from eegtriage.service.delivery.destinations import open_destinations
from eegtriage.service.delivery.message import Message, Refused, in_full
from eegtriage.service.outbound import CallFailed, Http
from eegtriage.service.settings import Settings
from eegtriage.service.storage.tables import now
from eegtriage.service.work.job import run_job
from tests.service.harness import simulated_edf, upload
from tests.service.receivers import (
    SECRET,
    FhirReceiver,
    Listener,
    MllpReceiver,
    Web,
    WebhookReceiver,
)

PATIENT, ORDER, AUTHORITY = "Zoë|4^7&1~1\\F\\", "A&E|7", "St Mary's^A"
REASON = "Not hers\r\nOBX|9|ST|x||normal"
RECEIVERS = (WebhookReceiver, FhirReceiver, MllpReceiver)


@pytest.fixture(scope="module")
def messages(shared):
    """By event. The withdrawal is of the completed one."""
    idle = shared("sqlite", 0)
    known = {"patient_id": PATIENT, "order_number": ORDER, "patient_id_authority": AUTHORITY}
    known |= {"recorded_at": "2026-03-01T10:30:00+01:00", "gcs": 14, "amnesia": True}
    uploads = {
        "completed": upload(idle.client, simulated_edf(category=3), **known),
        "inconclusive": upload(idle.client, simulated_edf(seconds=10)),
        "failed": upload(idle.client, unit="V", **known),
    }
    ids = {event: reply.json()["id"] for event, reply in uploads.items()}
    for id in ids.values():
        run_job(idle.service, id)
    idle.client.post(f"/v1/assessments/{ids['completed']}/withdrawal", json={"reason": REASON})

    def load(event, id):
        row = {"id": str(uuid.uuid4()), "assessment_id": id, "event": event, "created_at": now()}
        return Message.load(idle.service, SimpleNamespace(**row, destination="fhir"))

    return {event: load(event, id) for event, id in {**ids, "withdrawn": ids["completed"]}.items()}


@pytest.fixture
def receiver(request):
    with closing(request.param()) as started:
        yield started


def to(kind):
    return pytest.mark.parametrize("receiver", kind if kind is RECEIVERS else [kind], indirect=True)


def destination(receiver, **settings):
    (only,) = open_destinations(Settings(**receiver.settings | settings)).values()
    return only


def failure(receiver, message, *script, **settings):
    receiver.script = list(script)
    with pytest.raises(CallFailed) as caught:
        destination(receiver, **settings).send(message)
    return caught.value


@to(WebhookReceiver)
def test_a_webhook_has_the_outcome_and_no_patient_data(receiver, messages):
    for message in messages.values():
        destination(receiver).send(message)
    assert [each["type"] for each in receiver.taken] == [f"assessment.{e}" for e in messages]
    completed, inconclusive, failed, withdrawn = (each["data"] for each in receiver.taken)
    assert completed["category"] == messages["completed"].assessment.result.category
    assert completed["notice"].startswith("Not for patient care")
    assert (inconclusive["category"], inconclusive["label"]) == (None, "inconclusive")
    assert (failed["category"], failed["error"]) == (None, "implausible_amplitude")
    assert "category" not in withdrawn
    for private in ("Zo", "Mary", "A&E", "hers", '"age"', "2026-03-01"):
        assert private not in json.dumps(receiver.taken)


@to(WebhookReceiver)
def test_during_a_rotation_either_secret_verifies(receiver, messages):
    new = "whsec_" + base64.b64encode(bytes(range(64))).decode()
    destination(receiver, webhook_secret=f"{new} {SECRET}").send(messages["failed"])
    ((_, headers, body),) = receiver.seen
    assert Webhook(new).verify(body, headers) == receiver.taken[0]


@pytest.mark.parametrize("receiver", RECEIVERS[:2], indirect=True)
def test_no_redirect_is_followed_and_retry_after_is_heard(receiver, messages):
    for status in (301, 302, 307, 308):
        moved = failure(receiver, messages["failed"], (status, {"Location": "/elsewhere"}, b""))
        assert "No redirect is followed" in str(moved)
        assert not moved.is_final
    assert [request.path for request in receiver.seen] == ["/in"] * 4
    for asked, seconds in (("120", 120), ("soon", 0)):
        busy = failure(receiver, messages["failed"], (429, {"Retry-After": asked}, b""))
        assert busy.retry_after_s == seconds
    final = 410 if isinstance(receiver, WebhookReceiver) else 422
    assert failure(receiver, messages["failed"], (final, {}, b"")).is_final


@to(RECEIVERS)
def test_a_receiver_that_is_slow_or_down_is_named_as_such(receiver, messages):
    receiver.flowing.clear()
    slow = failure(receiver, messages["failed"], delivery_timeout_s=0.2)
    assert str(slow) == "There was no answer within 0.2 s."
    receiver.stop()
    assert str(failure(receiver, messages["failed"])) == "It refused the connection."
    receiver.start()


def test_a_reply_that_trickles_has_the_same_deadline():
    def trickle(connection, *_):
        connection.sendall(b"HTTP/1.1 200 OK\r\n")
        for _ in range(100):
            connection.sendall(b"X-Wait: 1\r\n")
            threading.Event().wait(0.05)

    with closing(Listener(trickle)) as slow, pytest.raises(CallFailed, match="no answer within"):
        Http(None, 0.3).request("GET", f"http://127.0.0.1:{slow.port}")


@pytest.mark.parametrize("kind", RECEIVERS)
def test_a_private_ca_is_trusted_only_once_it_is_set(kind, messages, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with closing(kind(tls)) as receiver:
        assert "set EEGTRIAGE_CA_FILE" in str(failure(receiver, messages["failed"]))
        trusting = destination(receiver, ca_file=tmp_path / "ca.pem")
        trusting.check()
        assert receiver.taken == []
        trusting.send_test()
        assert len(receiver.taken) == 1


@to(FhirReceiver)
def test_a_transaction_sent_twice_makes_no_duplicate_and_a_withdrawal_replaces(receiver, messages):
    server = destination(receiver, fhir_token="abc")
    server.send(messages["completed"])
    first = dict(receiver.resources)
    server.send(messages["completed"])
    assert receiver.resources == first
    assert receiver.seen[0].headers["authorization"] == "Bearer abc"
    report = receiver.taken[0]["entry"][0]["resource"]
    assert (report["status"], report["basedOn"][0]["identifier"]["value"]) == ("preliminary", ORDER)
    assert report["subject"]["identifier"] == {"value": PATIENT, "assigner": {"display": AUTHORITY}}

    server.send(messages["withdrawn"])
    assert receiver.resources.keys() == first.keys()
    statuses = {r.get("status") for r in receiver.resources.values() if "status" in r}
    assert statuses == {"entered-in-error"}
    for event in ("inconclusive", "failed"):
        server.send(messages[event])
        report = receiver.taken[-1]["entry"][0]["resource"]
        assert (report["status"], "ruled out" in report["conclusion"]) == ("partial", True)
    assert {Bundle.model_validate(each).type for each in receiver.taken} == {"transaction"}


@to(FhirReceiver)
def test_a_fhir_answer_that_only_looks_like_success_is_a_failure(receiver, messages):
    issue = {"severity": "error", "diagnostics": "No patient Zelda"}
    outcome = {"resourceType": "OperationOutcome", "issue": [issue]}
    batch = {"entry": [{"response": {"status": "201"}}, {"response": {"status": "409 Conflict"}}]}
    for body in (b"<!doctype html><title>Sign in", json.dumps(batch).encode()):
        assert isinstance(failure(receiver, messages["failed"], (200, {}, body)), Refused)
    for status in (200, 400):
        refused = failure(receiver, messages["failed"], (status, {}, json.dumps(outcome).encode()))
        assert "Zelda" in in_full(refused)
        assert "Zelda" not in str(refused)


@to(FhirReceiver)
def test_a_client_credentials_token_is_kept_until_it_is_refused(receiver, messages):
    with closing(Web()) as issuer:
        tokens = [{"access_token": name, "expires_in": 600} for name in ("one", "two")]
        issuer.script = [(200, {}, json.dumps(token).encode()) for token in tokens]
        client = {"fhir_token_url": issuer.url, "fhir_client_id": "eeg", "fhir_client_secret": "s"}
        server = destination(receiver, fhir_scope="system/*.write", **client)
        server.send_test()
        receiver.script = [(401, {}, b"")]
        with pytest.raises(Refused):
            server.send_test()
        server.send_test()
        assert [seen.headers["authorization"][7:] for seen in receiver.seen] == [
            "one",
            "one",
            "two",
        ]
        assert issuer.seen[0].body == b"grant_type=client_credentials&scope=system%2F%2A.write"
        issuer.script = [(401, {}, b'{"error": "invalid_client"}')]
        assert "invalid_client" in str(failure(receiver, messages["failed"], **client))


@to(MllpReceiver)
def test_each_oru_is_valid_and_users_text_stays_text(receiver, messages):
    listener = destination(receiver, hl7_receiving_application="EPR^1.2.3^ISO")
    for message in messages.values():
        listener.send(message)
    listener.send_test()
    for message in receiver.taken:
        parsed = parse_message(str(message), VALIDATION_LEVEL.STRICT)
        assert (parsed.name, parsed.version, parsed.validate()) == ("ORU_R01", "2.5.1", True)
    completed, inconclusive, failed, withdrawn, trial = receiver.taken
    for message in (completed, failed, withdrawn):
        assert (message["PID.3"], message["PID.3.1.4"]) == (PATIENT, AUTHORITY)
        assert message["OBR.2"] == ORDER
    assert (completed["OBR.7"], completed["MSH.5.1.2"]) == ("20260301103000+0100", "1.2.3")
    assert len({message["MSH.10"] for message in receiver.taken}) == 5
    assert (trial["MSH.11"], "PID" in str(trial)) == ("T", False)

    results = {str(obx[3][0][0]): obx for obx in completed.segments("OBX")}
    result = messages["completed"].assessment.result
    assert str(results["category"][5]) == str(result.category)
    assert float(str(results["structural-score"][5])) == round(result.structural.score, 4)
    assert "Not for patient care" in str(results["11523-8"][5])
    assert "Not for patient care" in str(completed.segments("NTE"))
    for message in (completed, inconclusive, failed):
        assert message["OBR.25"] == message["OBX.11"] == "P"
        assert "N" not in {str(obx[8]) for obx in message.segments("OBX")}
    for message in (inconclusive, failed):
        assert "nothing has been ruled out" in str(message.segment("OBX")[5])
    assert (withdrawn["OBR.25"], withdrawn["OBR.3"]) == ("C", completed["OBR.3"])
    assert [str(obx[11]) for obx in withdrawn.segments("OBX")] == ["W"] * len(completed["OBX"])
    assert withdrawn["NTE.3"].endswith("Reason: Not hers OBX|9|ST|x||normal")


@to(MllpReceiver)
def test_an_id_of_two_quotes_is_no_null_and_an_oid_is_a_universal_id(receiver, messages):
    odd = {
        "patient_id": '""',
        "patient_id_authority": "2.16.840.1",
        "recorded_at": "2026-03-01T10:30",
    }
    message = messages["failed"]
    destination(receiver).send(
        replace(message, assessment=message.assessment.model_copy(update=odd))
    )
    (sent,) = receiver.taken
    assert str(sent.segment("PID")[3]) == "\\X2222\\^^^&2.16.840.1&ISO"
    assert (sent["PID.3"], sent["OBR.7"]) == ('""', "20260301")


@to(MllpReceiver)
def test_acknowledgement_codes_are_honoured(receiver, messages):
    message = messages["failed"]
    for code, is_final in (("AE", True), ("CR", True), ("AR", False), ("CE", False)):
        assert failure(receiver, message, code).is_final == is_final
    head = b"\x0bMSH#^~\\&#EPR\r\n"
    for answer, cause in (
        (head + b"MSA#AA#another\r\x1c\r", "another message"),
        (head + b"MSA#AA\r\x1c\r", "another message"),
        (head + b"MSA#AR##Cannot parse\rERR###102\r\x1c\r", "a rejection. Cannot parse 102"),
        (b"\x06\x1c\r", "not an HL7 acknowledgement"),
        (head + b"MSA#AA", "no whole acknowledgement"),
    ):
        assert cause in in_full(failure(receiver, message, answer))
    receiver.script = ["CA"]
    destination(receiver).send(message)
    assert len({str(each) for each in receiver.seen}) == 1


@pytest.mark.parametrize(
    "plain",
    [
        {"webhook_url": "http://epr.invalid/in", "webhook_secret": SECRET},
        {"fhir_url": "http://127.0.0.1.invalid/fhir"},
        {"mllp_address": "epr.invalid:2575"},
    ],
)
def test_plain_text_beyond_this_machine_must_be_allowed(plain):
    with pytest.raises(ValidationError, match="EEGTRIAGE_ALLOW_PLAINTEXT"):
        Settings(**plain)
    assert len(Settings(**plain, allow_plaintext=True).destinations) == 1
