"""A site's running accuracy, and its cohort."""

import csv
import io
import json
import uuid
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import brier_score_loss

from eegtriage.model.files import load_model
from eegtriage.recording import ReadOptions, read_recording
from eegtriage.service.access.principal import ADMINISTRATOR, Scope
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.urgency import FAILED
from eegtriage.service.storage import tables
from eegtriage.training.cohorts.checks import check_repeats
from eegtriage.training.cohorts.fingerprints import recording_mark
from eegtriage.training.cohorts.intake import list_cohort
from eegtriage.training.settings import Settings
from tests.recording import exports
from tests.service.filing import act, edf_of, exported_again, filed, read
from tests.service.harness import new_key, refusal, simulated_edf
from tests.training.two_class_cohorts import outcome as trained

SHORT = [simulated_edf(seed, 20) for seed in range(5)]


class Ward:
    """Copies of one real assessment with the verdicts that a test wants."""

    def __init__(self, live):
        self.live, self.minutes = live, 0
        self.first = filed(live)
        self.row = find(live.service.database, self.first)
        act(live, self.first, "withdrawal", reason="The pattern for the others")

    def add(self, patient_id, outcome, probability, **changes):
        self.minutes += 1
        new_id, row = str(uuid.uuid4()), self.row
        result = json.loads(row.result)
        result["category"] = 3 if (probability or 0) >= 0.5 else 1
        result["structural"] |= {"probability": probability, "positive": result["category"] == 3}
        times = {"id": new_id, "created_at": row.created_at + timedelta(minutes=self.minutes)}
        kept = ("method", "model_sha256", "submitted_by", "request", "urgency")
        columns = {name: getattr(row, name) for name in kept} | {"result": json.dumps(result)}
        if probability is None:
            columns |= {"urgency": FAILED, "result": None}
        with self.live.service.database.write() as connection:
            recording = {**times, "sha256": new_id, "parts": 1, "size_bytes": 1}
            connection.execute(tables.recordings.insert(), recording)
            own = {**times, "recording_id": new_id, "patient_id": patient_id}
            connection.execute(tables.assessments.insert(), columns | own | changes)
        if outcome:
            act(self.live, new_id, "outcome", category=outcome)
        return new_id

    def figures(self):
        return self.live.client.get("/v1/performance").json()["items"][0]


def test_the_figures_agree_with_a_plain_count_of_each_patient_once(idle):
    assert idle.client.get("/v1/performance").json()["items"] == []
    ward, rng = Ward(idle), np.random.default_rng(0)
    truth = np.arange(26) < 12
    probability = (0.3 * truth + 0.7 * rng.random(26)).round(3)
    ward.add("p0", 3, None)
    for k in range(26):
        ward.add(f"p{k}", 3 if truth[k] else 1 + k % 2, float(probability[k]))
    ward.add("p1", 1, 0.99)
    ward.add("unscanned", None, 0.1)
    ward.add(None, None, 0.1)
    ward.add("restless", 3, None)
    act(idle, ward.add("misfiled", 3, 0.01), "withdrawal", reason="Wrong patient")

    shown = ward.figures()
    names = ("patients", "counted", "without_outcome", "inconclusive", "inconclusive_injured")
    assert [shown[name] for name in names] == [29, 26, 2, 1, 1]
    assert (shown["assessments"], shown["inconclusive_assessments"]) == (31, 2)
    task, called = shown["structural"], probability >= 0.5
    for name, hits in (("sensitivity", called[truth]), ("specificity", ~called[~truth])):
        low, high = binomtest(int(hits.sum()), hits.size).proportion_ci(method="wilson")
        expected = {"count": hits.sum(), "of": hits.size, "value": hits.mean()}
        assert task[name] == pytest.approx(expected | {"low": low, "high": high})
    calibration = task["calibration"]
    assert calibration["brier"] == pytest.approx(brier_score_loss(truth, probability))
    halves = np.argsort(probability).reshape(2, 13)
    assert [band["observed"]["count"] for band in calibration["bands"]] == list(
        truth[halves].sum(1)
    )

    # Seven are uninjured.
    any_injury = shown["functional"]
    assert (any_injury["too_few"], any_injury["calibration"]) == (True, None)
    assert (any_injury["specificity"]["of"], any_injury["specificity"]["value"]) == (7, None)
    assert any_injury["sensitivity"]["of"] == 19


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_model_is_not_judged_on_the_people_that_it_was_trained_on(idle):
    ward = Ward(idle)
    seen = ward.add("A", 3, 0.9)
    content = json.loads(load_model().content)
    content["training"]["fingerprints"] = [recording_mark(seen)]
    sha256 = uuid.uuid4().hex
    with idle.service.database.write() as connection:
        stored = {"sha256": sha256, "content": json.dumps(content).encode()}
        connection.execute(tables.models.insert(), stored)
    for patient_id in ("A", "B"):
        ward.add(patient_id, 3, 0.9, model_sha256=sha256)
    assert [ward.figures()[name] for name in ("patients", "trained_on", "counted")] == [2, 1, 1]


def with_outcome(live, category, content, **fields):
    assessment_id = filed(live, content, **{"scored": False, **fields})
    act(live, assessment_id, "outcome", category=category, note="Wilhelmina's scan")
    return assessment_id


def export(live, folder):
    (path := folder / "cohort.zip").write_bytes(live.client.get("/v1/cohort.zip").content)
    with zipfile.ZipFile(path) as archive:
        assert archive.testzip() is None
        members = {name: archive.read(name) for name in archive.namelist()}
    sheets = {
        name: list(csv.DictReader(io.StringIO(members.get(name, b"").decode())))
        for name in ("manifest.csv", "left_out.csv")
    }
    return path, members, sheets["manifest.csv"], sheets["left_out.csv"]


def test_the_cohort_is_read_by_training_as_each_upload_was(idle, tmp_path):
    times = {"injured_at": "2024-07-03T06:30Z", "recorded_at": "2024-07-03T11:00+02:00"}
    context = {"patient_id": "Wilhelmina", "gcs": 14, "amnesia": "no", "sex": "female", **times}
    first = with_outcome(idle, 2, SHORT[0], **context)
    act(idle, first, "outcome", category=3)
    act(idle, first, "rescore", method="diffusion")
    with_outcome(idle, 1, SHORT[1], patient_id="Wilhelmina", recorded_at="2024-08-01")
    names = ["=1+1", "a,b", "c;d", "@x", "Fz"]
    mapped = dict(zip(names[:4], ("Fp1", "Fp2", "F7", "F8"), strict=True))
    odd = edf_of(dict(zip(names, exports.SIGNAL, strict=True)), exports.RATE)
    options = {"unit": "uV", "reference": "Cz", "start_s": 1, "end_s": 7, "rest_mark": "=cmd|a"}
    with_outcome(idle, 2, odd, **options, rate=exports.RATE, channel_map=json.dumps(mapped))
    parts = [exports.brainvision_header().encode(), exports.BRAINVISION_DATA]
    with_outcome(idle, 1, parts, age=44)
    with_outcome(idle, 1, SHORT[2], age=None, method="diffusion")
    act(idle, with_outcome(idle, 3, SHORT[3]), "withdrawal", reason="Wrong patient")
    filed(idle, SHORT[4], scored=False)

    path, members, rows, left_out = export(idle, tmp_path)
    assert [row["category"] for row in rows] == ["3", "1", "2", "1", "1"]
    assert left_out == []
    assert members[rows[0]["file"]] == SHORT[0]
    told = [rows[0][name] for name in ("gcs", "amnesia", "anticoagulants", "hours_since_injury")]
    assert told == ["14", "no", "", "2.5"]
    subjects = [row["subject"] for row in rows]
    assert (subjects[0] == subjects[1], len(set(subjects))) == (True, 4)
    assert [row["subject"] for row in export(idle, tmp_path)[2]] == subjects
    assert b"may still identify people" in b" ".join(members["README.txt"].split())
    for secret in ("Wilhelmina", "2024-0", first):
        assert secret not in f"{rows}{list(members)}"
    assert not [cell for row in rows for cell in row.values() if cell[:1] in ("=", "+", "-", "@")]

    listing = list_cohort(path, Settings(), ())
    assert [entry.age for entry in listing.entries] == [30, 30, 30, 44]
    assert (len(listing.left_out), listing.entries[0].sex) == (1, "female")
    assert listing.entries[2].read == ReadOptions(
        **options, rate_hz=exports.RATE, channel_map=mapped
    )
    exports.assert_reads_as(read_recording(listing.entries[3].file))
    folder = listing.entries[0].file.parents[1]
    del listing
    assert not folder.exists()


def test_what_training_would_refuse_is_left_out_and_named(idle, tmp_path):
    shared = [
        with_outcome(idle, 1, simulated_edf(), patient_id="A", scored=True),
        with_outcome(idle, 3, exported_again(seconds=30), patient_id="B", scored=True),
    ]
    repeated = with_outcome(idle, 1, SHORT[1], patient_id="C")
    with_outcome(idle, 2, SHORT[1], patient_id="C")
    unnamed = with_outcome(idle, 1, SHORT[1])
    with_outcome(idle, 3, SHORT[2], patient_id="D", end_s=10)
    with_outcome(idle, 3, SHORT[2], patient_id="D", start_s=10)
    lost = with_outcome(idle, 1, SHORT[3], patient_id="E")
    idle.service.store.remove(read(idle, lost).json()["recording"]["id"], 1)

    path, _, rows, left_out = export(idle, tmp_path)
    assert [row["category"] for row in rows] == ["2", "3", "3"]
    assert {row["assessment"] for row in left_out} == {*shared, repeated, unnamed, lost}
    listing = list_cohort(path, Settings(), ())
    check_repeats(((e, e.file.read_bytes()) for e in listing.entries), whole_files=True)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_each_postures_file_is_a_recording_of_its_own(idle, tmp_path, monkeypatch):
    catalog = idle.service.catalog
    monkeypatch.setattr(catalog, "models", [*catalog.models, trained("svm").model])
    catalog.publish()
    case = with_outcome(idle, 2, SHORT[:2], method="svm", postures="foam, seated")
    _, members, rows, _ = export(idle, tmp_path)
    files = [(row["posture"], members[row["file"]]) for row in rows]
    assert files == [("foam", SHORT[0]), ("seated", SHORT[1])]
    first, second = (read(idle, case, "/signal", file=file).json()["traces"] for file in (0, 1))
    assert first != second
    idle.client.delete(f"/v1/assessments/{case}")


@pytest.mark.parametrize("backend", ["sqlite"])
def test_only_an_administrator_exports_and_each_recording_is_audited(idle):
    case = with_outcome(idle, 1, SHORT[0])
    lesser = new_key(idle, *ADMINISTRATOR - {Scope.AUDIT})[1]
    assert refusal(idle.client.get("/v1/cohort.zip", headers=lesser)) == (403, "insufficient_scope")
    idle.client.get("/v1/cohort.zip")
    events = idle.client.get("/v1/audit?limit=2").json()["items"]
    assert [(e["action"], e["assessment_id"]) for e in events] == [("read", case), ("export", None)]
