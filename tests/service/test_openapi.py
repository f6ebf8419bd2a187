"""The OpenAPI document, its viewer, and the errors that no route raises."""

import re
from pathlib import Path

import pytest

import eegtriage
from eegtriage.service import problems
from eegtriage.service.api.openapi import EXAMPLES
from eegtriage.service.assessments import Assessment
from tests.service.harness import refusal

NO_KEY = {"Authorization": ""}


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def operations(idle):
    paths = idle.client.get("/openapi.json", headers=NO_KEY).json()["paths"]
    return {
        operation["operationId"]: (f"{method.upper()} {path}", operation)
        for path, methods in paths.items()
        for method, operation in methods.items()
    }


def test_operation_ids_stay_as_they_were_released(operations):
    released = {
        "create_assessment": "POST /v1/assessments",
        "list_assessments": "GET /v1/assessments",
        "get_assessment": "GET /v1/assessments/{id}",
        "delete_assessment": "DELETE /v1/assessments/{id}",
        "rescore_assessment": "POST /v1/assessments/{id}/rescore",
        "get_features": "GET /v1/assessments/{id}/features",
        "get_report": "GET /v1/assessments/{id}/report",
        "get_report_pdf": "GET /v1/assessments/{id}/report.pdf",
        "get_fhir": "GET /v1/assessments/{id}/fhir",
        "list_models": "GET /v1/models",
        "list_audit_events": "GET /v1/audit",
        "get_health": "GET /healthz",
        "get_readiness": "GET /readyz",
        "get_metrics": "GET /metrics",
    }
    assert {name: operations[name][0] for name in released} == released


def test_every_problem_is_documented_as_one(operations):
    documented = set()
    for _, operation in operations.values():
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                assert list(response["content"]) == [problems.MEDIA_TYPE]
                documented |= response["content"][problems.MEDIA_TYPE]["examples"].keys()
    kinds = [k for k in vars(problems).values() if isinstance(k, type) and issubclass(k, Exception)]
    raised = {kind.code for kind in kinds if issubclass(kind, problems.Problem)}
    assert raised - documented == {"method_not_allowed"}


def test_every_refusal_of_a_recording_is_documented(operations):
    """By the literal codes in the source. Those left out need a path or an array as input."""
    root = Path(eegtriage.__file__).parent
    folders = ("recording", "assessment", "service/assessments", "service/storage")
    source = "".join(path.read_text() for f in folders for path in (root / f).rglob("*.py"))
    raised = set(re.findall(r'(?:Input|Model)Error\(\s*"(\w+)"', source))
    raised -= {"file_not_found", "invalid_array", "unknown_site", "wrong_sites"}
    described = str(operations["create_assessment"][1]["responses"])
    assert len(raised) > 20
    assert [code for code in raised if f"`{code}`" not in described] == []


def test_the_manual_names_every_route_field_and_error(idle):
    docs = Path(__file__).parents[2] / "docs"
    manual = "".join((docs / f"{n}.md").read_text() for n in ("api", "cases", "delivery", "input"))
    document = idle.app.openapi()
    names = set(problems.Unusable.other_codes)
    names |= set(re.findall(r"urn:eegtriage:problem:(\w+)", str(document)))
    for record in ("UploadForm", "Rescore", "Assessment", "Result"):
        names |= document["components"]["schemas"][record]["properties"].keys()
    assert [name for name in names if f"`{name}`" not in manual] == []
    assert [path for path in document["paths"] if f"/{path.split('/')[-1]}`" not in manual] == []


def test_the_examples_are_whole_assessments():
    for status, example in EXAMPLES.items():
        assert Assessment.model_validate(example).status == status == example["status"]
        assert example.keys() == Assessment.model_fields.keys()


def test_responses_may_gain_fields_and_requests_may_not(idle):
    schemas = idle.app.openapi()["components"]["schemas"]
    closed = {name for name, each in schemas.items() if each.get("additionalProperties") is False}
    assert closed == {
        "UploadForm",
        "Rescore",
        "Refiling",
        "Acknowledgement",
        "Withdrawal",
        "Outcome",
    }


def test_the_viewer_loads_from_the_service_alone(idle):
    page = idle.client.get("/docs", headers=NO_KEY)
    assert "default-src 'self'" in page.headers["content-security-policy"]
    links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert [link.partition("/")[0] for link in links] == ["docs"] * 4
    assert all(idle.client.get(link, headers=NO_KEY).is_success for link in links)


def test_unknown_paths_and_methods_are_problems(idle):
    assert refusal(idle.client.get("/v2/nothing")) == (404, "not_found")
    response = idle.client.put("/v1/assessments")
    assert refusal(response) == (405, "method_not_allowed")
    assert set(response.headers["allow"].split(", ")) >= {"GET", "POST"}


def test_a_callers_request_id_is_kept_if_it_is_opaque(idle):
    given = {"X-Request-ID": "0123456789abcdef" * 2}
    headers = idle.client.get("/healthz", headers=given).headers
    assert (headers["x-request-id"], headers["cache-control"]) == (
        given["X-Request-ID"],
        "no-store",
    )
