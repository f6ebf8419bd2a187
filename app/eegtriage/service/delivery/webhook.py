"""Webhooks, signed as the Standard Webhooks specification says. They hold no patient data."""

import base64
import hmac
import json
import time
import uuid
from datetime import datetime
from typing import Any

from eegtriage.report import wording
from eegtriage.service.assessments.views import Assessment
from eegtriage.service.delivery.message import NO_RESULT, TEST_TEXT, Message, Refused
from eegtriage.service.delivery.outbox import WITHDRAWN
from eegtriage.service.outbound import Http
from eegtriage.service.settings import Settings, webhook_key
from eegtriage.service.storage.tables import now

_GONE = 410


class Webhook:
    def __init__(self, settings: Settings) -> None:
        self._url = str(settings.webhook_url)
        self._keys = [webhook_key(secret) for secret in settings.webhook_secret]
        self._http = Http(settings.ca_file, settings.delivery_timeout_s)

    def send(self, message: Message) -> None:
        assessment = message.assessment
        data = {
            "id": assessment.id,
            "method": assessment.method,
            "rescore_of": assessment.rescore_of,
            "refiled_from": assessment.refiled_from,
        }
        # A withdrawal repeats no outcome, which a careless receiver might show again.
        outcome = {} if message.event == WITHDRAWN else _outcome(assessment)
        self._post(message.id, f"assessment.{message.event}", message.at, data | outcome)

    def send_test(self) -> None:
        self._post(str(uuid.uuid4()), "test", now(), {"notice": TEST_TEXT})

    def check(self) -> None:
        """Any answer will do: a receiver need take nothing but POST."""
        reply = self._http.request("HEAD", self._url)
        if reply.is_redirect:
            raise Refused.of(reply, "", ())

    def _post(self, message_id: str, kind: str, at: datetime, data: dict[str, Any]) -> None:
        payload = {"type": kind, "timestamp": at.isoformat(), "data": data}
        body, sent_at = json.dumps(payload, separators=(",", ":")).encode(), str(int(time.time()))
        signed = f"{message_id}.{sent_at}.".encode() + body
        signatures = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": sent_at,
            "webhook-signature": " ".join(f"v1,{each.decode()}" for each in signatures),
        }
        reply = self._http.request("POST", self._url, headers=headers, content=body)
        if not reply.is_success:
            raise Refused.of(reply, reply.text[:200], (_GONE,))


def _outcome(assessment: Assessment) -> dict[str, Any]:
    """Codes alone: a message may quote a channel's label."""
    result = assessment.result
    return {
        "status": assessment.status,
        "category": result and result.category,
        "label": result and result.label,
        "needs_review": bool(result and result.needs_review),
        "warnings": [warning.code for warning in result.warnings] if result else [],
        "error": assessment.error and assessment.error.code,
        "evidence": result and result.model and result.model.evidence,
        "notice": wording.evidence(result) if result else NO_RESULT,
    }
