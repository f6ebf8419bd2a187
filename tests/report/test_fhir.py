import json
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fhir.resources.R4B.bundle import Bundle

from eegtriage.base.values import Notice
from eegtriage.report import fhir_bundle
from eegtriage.report.fhir import CODES
from tests.report import cases


def resources(case, kind):
    found = (entry["resource"] for entry in fhir_bundle(case)["entry"])
    return [resource for resource in found if resource["resourceType"] == kind]


def observed(case):
    return {o["code"]["coding"][0]["code"]: o for o in resources(case, "Observation")}


def validated(case):
    stamp = case.result.model.model_copy(update={"evidence": "cross_validated"})
    return cases.edited(case, model=stamp)


@pytest.mark.parametrize("make", cases.EVERY)
def test_a_bundle_is_valid_and_whole_and_a_demonstration_is_never_final(make):
    bundle = fhir_bundle(make())
    text = json.dumps(bundle, allow_nan=False)
    Bundle.model_validate_json(text)

    report, *others = bundle["entry"]
    assert report["resource"]["code"]["coding"][0]["code"] == "11523-8"
    assert len({entry["fullUrl"] for entry in bundle["entry"]}) == len(bundle["entry"])
    assert set(re.findall(r'"reference": "(.*?)"', text)) == {each["fullUrl"] for each in others}
    assert '"final"' not in text
    assert not re.search(r'null|\[\]|\{\}|""', text), "FHIR allows no empty value"
    if make().result.model is not None:
        assert all("Not for patient care" in json.dumps(entry) for entry in bundle["entry"])


@pytest.mark.parametrize(
    ("make", "status"),
    [
        (cases.clean, "final"),
        (lambda: cases.edited(cases.injured(), warnings=()), "final"),
        (cases.injured, "preliminary"),  # Its slow waves need review.
        (cases.review, "preliminary"),
        (cases.norms_only, "preliminary"),
        (cases.noisy, "partial"),
    ],
)
def test_only_a_validated_models_settled_category_is_final(make, status):
    assert resources(validated(make()), "DiagnosticReport")[0]["status"] == status


def test_the_observations_and_the_device_hold_the_result():
    case = cases.injured()
    found, score = observed(case), case.result.structural
    assert found["category"]["valueInteger"] == 3
    assert found["confidence"]["valueQuantity"]["value"] == case.result.confidence
    structural = found["structural-score"]
    assert structural["interpretation"][0]["coding"][0]["code"] == "POS"
    values = [part["valueQuantity"]["value"] for part in (structural, *structural["component"])]
    assert values == [score.score, score.threshold, score.probability, score.prevalence]
    assert resources(case, "Device")[0]["identifier"][0]["value"] == case.model.sha256


def test_an_inconclusive_result_has_no_category_and_says_what_to_fix():
    case = cases.dead_electrode()
    assert "valueInteger" not in observed(case)["category"]
    assert "F7" in resources(case, "DiagnosticReport")[0]["conclusion"]


def test_a_call_for_review_is_flagged_whatever_the_category():
    found = observed(cases.edited(cases.review(), category=1, label="no_injury_pattern"))
    assert found["needs-expert-review"]["valueBoolean"] is True
    assert found["finding"]["interpretation"][0]["coding"][0]["code"] == "A"
    assert "interpretation" not in observed(cases.clean())["finding"]


def test_users_text_stays_text_and_a_local_time_gains_its_zone():
    text = "<b>Иванова\u00a0&</b>"
    case = cases.edited(cases.clean(), warnings=(Notice(code="new", message=text),))
    case = replace(case, patient_id=text, created_at=datetime(2026, 1, 2, 3, 4))
    Bundle.model_validate(fhir_bundle(case))
    (report,) = resources(case, "DiagnosticReport")
    assert report["subject"]["identifier"]["value"] == text
    assert text in ElementTree.fromstring(report["text"]["div"]).itertext()


def test_ids_repeat_for_one_assessment_and_differ_between_two():
    def ids(assessment_id):
        bundle = fhir_bundle(replace(cases.clean(), assessment_id=assessment_id))
        return {entry["fullUrl"] for entry in bundle["entry"]}

    assert ids("a") == ids("a")
    assert ids("a").isdisjoint(ids("b"))


def test_every_local_code_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "fhir.md").read_text("utf-8")
    assert [code for code in CODES if f"`{code}`" not in manual] == []
