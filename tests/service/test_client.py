"""From the OpenAPI document to a working client."""

import importlib
import subprocess
import sys
from io import BytesIO
from types import SimpleNamespace

import pytest

from eegtriage.service.work.job import run_job
from tests.service.harness import simulated_edf

CONFIG = """
post_hooks: []
content_type_overrides:
  application/pdf: application/octet-stream
  application/zip: application/octet-stream
"""


@pytest.fixture(scope="module")
def generated(shared, tmp_path_factory):
    """The package's modules by their last names. A skipped schema or response fails here."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(shared("sqlite", 0).client.get("/openapi.json").content)
    (folder / "config.yaml").write_text(CONFIG)
    options = "--path openapi.json --config config.yaml --meta none --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    subprocess.run(command, cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        paths = (path.relative_to(folder) for path in folder.glob("eegtriage_client/**/*.py"))
        names = (".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in paths)
        yield SimpleNamespace(**{n.split(".")[-1]: importlib.import_module(n) for n in names})


@pytest.fixture
def client(generated, idle):
    options = {"verify_ssl": False, "httpx_args": {"trust_env": False}}
    with generated.client.AuthenticatedClient(idle.url, idle.key, **options) as client:
        yield client


def send(generated, client, content, **fields):
    file = generated.types.File(BytesIO(content), "rest.edf")
    body = generated.models.UploadForm(file=[file], **fields)
    return generated.create_assessment.sync(client=client, body=body, idempotency_key=str(fields))


def test_a_generated_client_uploads_and_fetches(generated, client, idle):
    accepted = send(generated, client, simulated_edf(), age=34.5, patient_id="generated")
    assert (accepted.status, accepted.age, accepted.result) == ("queued", 34.5, None)

    run_job(idle.service, accepted.id)
    ended = generated.get_assessment.sync(accepted.id, client=client, wait=60)
    assert isinstance(ended.result, generated.models.Result)
    assert ended.result.to_dict() == idle.client.get(f"/v1/assessments/{ended.id}").json()["result"]
    assert (ended.result.category, ended.result.model.evidence) == (1, "demonstration")
    page = generated.list_assessments.sync(client=client, patient_id="generated")
    assert page.items == [ended]
    features = generated.get_features.sync(ended.id, client=client).features
    assert len(features.additional_keys) > 1200
    assert generated.get_fhir.sync(ended.id, client=client)["resourceType"] == "Bundle"
    assert generated.get_report_pdf.sync(ended.id, client=client).payload.read(5) == b"%PDF-"

    changes = generated.models.Rescore(model="ward")
    again = generated.rescore_assessment.sync(ended.id, client=client, body=changes)
    assert again.rescore_of == ended.id
    assert generated.delete_assessment.sync_detailed(ended.id, client=client).status_code == 204
    assert generated.get_assessment.sync(again.id, client=client).code == "not_found"


def test_a_generated_client_reads_a_refusal(generated, client):
    problem = send(generated, client, b"%PDF-1.7", age=34)
    assert (problem.status, problem.code) == (422, "unsupported_format")
