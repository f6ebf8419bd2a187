"""Several models in one service, and scoring a stored recording again."""

import hashlib
import io
import json

import numpy as np
import pytest

from eegtriage.model.files import load_model
from eegtriage.recording import FRONTAL_SITES
from eegtriage.service.storage.catalog import Catalog
from eegtriage.service.work.job import run_job
from eegtriage.training.evidence import with_evidence
from eegtriage.training.simulation import RATE_HZ
from tests.service.harness import refusal, upload
from tests.training.two_class_cohorts import cohort, outcome, signal_uv


@pytest.fixture
def offer(idle, monkeypatch, tmp_path):
    """Give the idle service these model files' contents, as a restart with other settings does."""

    def restart(*contents):
        paths = [tmp_path / f"{n}.json" for n in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        service = idle.service
        settings = service.settings.model_copy(
            update={"model": paths[0], "extra_models": paths[1:]}
        )
        monkeypatch.setattr(service, "catalog", Catalog(settings, service.database))
        service.catalog.publish()

    return restart


def renamed(name, version):
    return json.dumps(
        json.loads(load_model().content) | {"name": name, "version": version}
    ).encode()


def ended(idle, accepted):
    run_job(idle.service, accepted.json()["id"])
    return idle.client.get(accepted.headers["location"]).json()


def test_the_list_of_models_gives_each_ones_evidence(idle, offer):
    trained = with_evidence(outcome("variogram"), cohort("variogram")).model
    offer(trained.updated(evidence="cross_validated").content)
    [listed] = idle.client.get("/v1/models").json()["items"]
    assert listed["accuracy"] == trained.accuracy.model_dump()
    assert "In cross-validation on 12 people" in listed["evidence_summary"]
    assert (listed["prevalence"], listed["epochs"]["fitted"]) == ({"functional": 0.5}, [8, 8])


def test_a_rescore_is_a_new_assessment_and_leaves_the_first_alone(live):
    first = upload(live.client, wait=60, patient_id="p1")
    location = first.headers["location"]
    again = live.client.post(f"{location}/rescore?wait=60", json={"model": "ward@7", "age": 41})
    assert again.status_code == 201
    second = again.json()
    assert (second["result"]["model"]["name"], second["age"]) == ("ward", 41)
    assert (second["rescore_of"], second["patient_id"]) == (first.json()["id"], "p1")
    assert second["recording"] == first.json()["recording"]
    assert live.client.get(location).json()["result"] == first.json()["result"]
    listed = live.client.get("/v1/assessments", params={"recording_id": second["recording"]["id"]})
    assert [item["id"] for item in listed.json()["items"]] == [second["id"], first.json()["id"]]


def test_models_are_listed_and_chosen_by_hash(live, second_model):
    default, other = live.client.get("/v1/models").json()["items"]
    assert (default["sha256"], default["default"]) == (load_model().sha256, True)
    assert default["warnings"][0]["code"] == "demonstration_model"
    assert other["sha256"] == hashlib.sha256(second_model.read_bytes()).hexdigest()
    result = upload(live.client, wait=60, model=other["sha256"]).json()["result"]
    assert result["model"]["sha256"] == other["sha256"]


def test_a_new_default_leaves_earlier_results_and_queued_jobs_their_model(idle, offer):
    first, queued = upload(idle.client), upload(idle.client)
    before, location = ended(idle, first), first.headers["location"]
    views = [idle.client.get(f"{location}/{view}").json() for view in ("features", "fhir")]

    offer(renamed("site", "2"), renamed("site", "1"))
    assert ended(idle, queued)["result"] == before["result"]
    stamp = ended(idle, idle.client.post(f"{location}/rescore"))["result"]["model"]
    assert (stamp["name"], stamp["version"]) == ("site", "2")
    assert idle.client.get(location).json() == before
    assert [idle.client.get(f"{location}/{view}").json() for view in ("features", "fhir")] == views
    assert refusal(upload(idle.client, model="demo")) == (422, "unknown_model")
    assert refusal(upload(idle.client, model="site")) == (422, "ambiguous_model")
    assert ended(idle, upload(idle.client, model="site@1"))["result"]["model"]["version"] == "1"


def test_a_method_finds_its_model_and_the_svm_takes_a_file_for_each_posture(idle, offer):
    def table(signal):
        text = io.BytesIO()
        np.savetxt(text, signal.T, "%.2f", ",", header=",".join(FRONTAL_SITES), comments="")
        return text.getvalue()

    offer(load_model().content, outcome("svm").model.content)
    files = [table(signal_uv(50, slowed=True)), table(signal_uv(0))]
    fields = {"method": "svm", "age": None, "min_epochs": 8, "unit": "uV", "rate": RATE_HZ}
    result = ended(idle, upload(idle.client, files, postures="foam, seated", **fields))["result"]
    assert (result["model"]["name"], result["label"]) == ("test", "injury_pattern")
    assert refusal(upload(idle.client, files[0], **fields)) == (422, "wrong_postures")
