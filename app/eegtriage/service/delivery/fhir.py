"""A transaction on the hospital's FHIR server. Each resource is PUT under an id that never
changes, so a repeat makes no duplicate, and a withdrawal replaces what was sent."""

import json
import threading
import time
from typing import Any

import httpx

from eegtriage.report.fhir import Json
from eegtriage.service.access import oauth
from eegtriage.service.delivery.message import TEST_TEXT, Message, Refused
from eegtriage.service.outbound import CallFailed, Http
from eegtriage.service.settings import Settings

_MEDIA_TYPE = "application/fhir+json"
_INVALID = (400, 422)
"""FHIR's answers to a resource that breaks the standard, or the server's own rules."""
_TOKEN_MARGIN_S = 30
_TEST_ID = "0d6c2f7e-3b1a-4c59-9a77-5e0b8f41d2c3"


def transaction(entries: list[Json]) -> Json:
    puts = [entry | {"request": _put(entry["resource"])} for entry in entries]
    return {"resourceType": "Bundle", "type": "transaction", "entry": puts}


def _put(resource: Json) -> Json:
    return {"method": "PUT", "url": f"{resource['resourceType']}/{resource['id']}"}


class FhirServer:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._url = settings, str(settings.fhir_url).rstrip("/")
        self._http = Http(settings.ca_file, settings.delivery_timeout_s)
        self._token, self._token_ends_at = settings.fhir_token, 0.0
        self._fetching = threading.Lock()

    def send(self, message: Message) -> None:
        self._post(message.entries)

    def send_test(self) -> None:
        """One Device, always the same. Some servers refuse an empty transaction."""
        device = {"resourceType": "Device", "id": _TEST_ID, "note": [{"text": TEST_TEXT}]}
        self._post([{"fullUrl": f"urn:uuid:{_TEST_ID}", "resource": device}])

    def check(self) -> None:
        url = httpx.URL(self._url)
        statement = self._call("GET", str(url.copy_with(path=f"{url.path.rstrip('/')}/metadata")))
        # A large server's statement is longer than we read, and then unknown.
        version = str(statement.get("fhirVersion", "4."))
        if not version.startswith("4."):
            raise Refused("It is not a FHIR R4 server.", version)

    def _post(self, entries: list[Json]) -> None:
        answer = self._call("POST", self._url, json.dumps(transaction(entries)).encode())
        # A server that takes a transaction for a batch answers 200, whatever became of each part.
        responses = [_object(each.get("response")) for each in _objects(answer.get("entry"))]
        failed = [each for each in responses if not str(each.get("status", "2")).startswith("2")]
        if failed or _issues(answer):
            words = _issues(answer) or _issues(_object(failed[0].get("outcome")))
            raise Refused("It answered with success, but reported an error.", words)

    def _call(self, method: str, url: str, body: bytes | None = None) -> Json:
        headers = {"Accept": _MEDIA_TYPE, "Content-Type": _MEDIA_TYPE, "Prefer": "return=minimal"}
        if token := self._access_token():
            headers["Authorization"] = f"Bearer {token}"
        reply = self._http.request(method, url, headers=headers, content=body)
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            self._token_ends_at = 0
        try:
            answer = _object(reply.json())
        except ValueError:
            answer = {}
        if not reply.is_success:
            raise Refused.of(reply, _issues(answer), _INVALID)
        if not answer and reply.content.lstrip().startswith(b"<"):
            raise Refused("It answered with a page, not with FHIR. Check EEGTRIAGE_FHIR_URL.")
        return answer

    def _access_token(self) -> str | None:
        settings = self._settings
        with self._fetching:
            if settings.fhir_token_url and time.monotonic() >= self._token_ends_at:
                client = oauth.client(
                    self._http,
                    str(settings.fhir_client_id),
                    settings.fhir_client_secret,
                    scope=settings.fhir_scope,
                )
                try:
                    token = oauth.fetch_token(
                        client, settings.fhir_token_url, grant_type="client_credentials"
                    )
                except CallFailed as error:
                    raise CallFailed(f"EEGTRIAGE_FHIR_TOKEN_URL gave no token. {error}") from error
                lasts_s = int(token.get("expires_in") or 300) - _TOKEN_MARGIN_S
                self._token, self._token_ends_at = token["access_token"], time.monotonic() + lasts_s
            return self._token


def _issues(outcome: Json) -> str:
    """The errors in an OperationOutcome."""
    errors = [i for i in _objects(outcome.get("issue")) if i.get("severity") in ("error", "fatal")]
    return " ".join(
        str(each.get("diagnostics") or _object(each.get("details")).get("text") or each.get("code"))
        for each in errors
    )


def _object(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def _objects(value: Any) -> list[Json]:
    return [_object(each) for each in value] if isinstance(value, list) else []
