"""Schemathesis: requests made from the OpenAPI document, valid and not, and their answers."""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from eegtriage.service.work.job import run_job
from tests.service.harness import bearer, simulated_edf, upload

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
FRAMING = {"connection", "content-length", "expect", "host", "transfer-encoding", "upgrade"}
"""With made-up values in these, the bytes are no HTTP request, and never reach the API."""
_LAST = {
    "POST /v1/assessments/{id}/refile": 1,
    "POST /v1/assessments/{id}/withdrawal": 2,
    "DELETE /v1/assessments/{id}": 3,
}
BODIES = {
    "outcome": {"category": 3},
    "withdrawal": {"reason": "Wrong patient"},
    "refile": {"reason": "Wrong age", "age": 31},
}
QUICK = settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))


@pytest.fixture(scope="module")
def operations(shared):
    """All but readiness, which is 503 without workers, and resending, which needs a destination.

    Those that end a case come last.
    """
    schema = schemathesis.openapi.from_dict(shared("sqlite", 0).client.get("/openapi.json").json())
    found = [
        each.ok() for each in schema.exclude(path_regex="/readyz|/resend").get_all_operations()
    ]
    return sorted(found, key=lambda operation: _LAST.get(operation.label, 0))


def test_no_request_gives_a_server_error_or_an_undocumented_answer(operations, idle):
    stored = upload(idle.client).json()["id"]
    run_job(idle.service, stored)
    succeeded = set()

    def send(case, session):
        for name in [name for name in case.headers if name.lower() in FRAMING]:
            del case.headers[name]
        response = case.call(idle.url, session, bearer(idle.key), timeout=120)
        case.validate_response(response, CHECKS)
        if response.status_code < 300:
            succeeded.add(case.operation.label)

    def explore(operation, session, mode, **fixed):
        @QUICK
        @given(operation.as_strategy(mode, **fixed))
        def run(case):
            send(case, session)

        run()

    with requests.Session() as session:
        session.trust_env = False
        for operation in operations:
            # Made-up ids and files are all refused, which would leave each success unchecked.
            real = {"path_parameters": {"id": stored}} if "{id}" in operation.path else {}
            if operation.method == "post" and (body := BODIES.get(operation.path.split("/")[-1])):
                real["body"] = body
            if operation.label == "POST /v1/assessments":
                real = {"body": {"file": [simulated_edf()], "age": 30}}
            if real or len(operation.query):
                for mode in GenerationMode:
                    explore(operation, session, mode)
            send(operation.Case(**real), session)
    assert succeeded == {operation.label for operation in operations}
