"""A result as a FHIR R4 Bundle. docs/fhir.md lists the local codes."""

import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC
from html import escape
from typing import Any, TypeAlias

from eegtriage.assessment.findings import Classification
from eegtriage.assessment.result import DiscriminantScore, Result
from eegtriage.base.methods import methods
from eegtriage.base.values import Notice
from eegtriage.report import clinical, evidence, wording
from eegtriage.report.case import Case

Json: TypeAlias = dict[str, Any]

LOCAL = "urn:eegtriage"
_HL7 = "http://terminology.hl7.org/CodeSystem"
_NAMESPACE = uuid.UUID("6f1d2c0e-5a57-4f0b-9a34-0c7be3d1a8e2")

CODES = {
    "finding": "Finding",
    "category": "Category, 1 to 3",
    "confidence": "Probability of the reported category",
    "structural-score": "Structural injury score, 0 to 100",
    "functional-score": "Functional injury score, 0 to 100",
    "classifier-score": "Two-class score",
    "threshold": "Score at or above which the result is positive",
    "probability": "Calibrated probability of injury",
    "prevalence": "Share of injured people that the probability assumes",
    "variogram-ratio": "Variogram ratio; below 1 is closer to the normal group",
    "brain-function-percentile": "Rank among healthy people",
    "flagged-spans": "Stretches flagged by the diffusion screen",
    "clean-epochs": "Clean epochs used",
    "needs-expert-review": "Needs expert review",
    "warning": "Warning",
    "injured-at": "Time of injury",
    **{name.replace("_", "-"): title for name, title in clinical.QUESTIONS.items()},
    "gcs": "Glasgow Coma Scale",
    "sex": "Sex",
}
_LOINC = {"gcs": ("9269-2", "Glasgow coma score total"), "sex": ("46098-0", "Sex")}
ENTERED_IN_ERROR = "entered-in-error"
OID = re.compile(r"(urn:oid:)?[0-2](\.(0|[1-9][0-9]*))+")
URI = re.compile(r"(https?://|urn:)[!-~]+")


def fhir_bundle(case: Case) -> Json:
    """A collection of the DiagnosticReport, its Observations and the Device.

    The same assessment always gives the same ids, so a receiver can tell a repeat.
    """
    result = case.result
    issued = case.created_at.astimezone(UTC).isoformat(timespec="milliseconds")
    seed = case.assessment_id or f"{case.patient_id}/{issued}/{result.model_dump_json()}"
    status = ENTERED_IN_ERROR if case.withdrawal else _status(result)
    common: Json = {"issued": issued}
    if case.recorded_at:
        common["effectiveDateTime"] = _date_time(case.recorded_at)
    if result.model is not None:
        common["meta"] = {"tag": _evidence(result)["coding"]}
    if evidence.is_at_chance(result.model):
        guess = _local("warning", "no_better_than_chance", evidence.AT_CHANCE)
        common["meta"]["tag"] += guess["coding"]
    if case.patient_id and case.patient_id.strip():
        common["subject"] = _subject(case.patient_id, case.patient_id_authority)

    device = _entry(seed, "device", _device(result))
    observations = [
        _entry(
            seed,
            f"{code}/{index}",
            {
                "resourceType": "Observation",
                "status": "preliminary" if status == "partial" else status,
                "category": [_concept(f"{_HL7}/observation-category", "procedure", "Procedure")],
                "code": _code(code),
                **common,
                **values,
                "method": _local("method", result.method, wording.METHODS[result.method]),
                "device": {"reference": device["fullUrl"]},
                # An Observation may be shown without its report.
                "note": [{"text": wording.evidence(result)}],
            },
        )
        for index, (code, values) in enumerate(_observations(result, case.context_warnings))
    ]
    # As the uploader stated them: no model or device stands behind these.
    stated = {name: value for name, value in common.items() if name != "meta"}
    observations += [
        _entry(
            seed,
            code,
            {
                "resourceType": "Observation",
                "status": ENTERED_IN_ERROR if case.withdrawal else "final",
                "category": [_concept(f"{_HL7}/observation-category", "survey", "Survey")],
                "code": _code(code),
                **stated,
                **value,
            },
        )
        for code, value in _context(case.context)
    ]
    report = {
        **_report(status, case.assessment_id, case.order_number),
        **common,
        "result": [{"reference": entry["fullUrl"]} for entry in observations],
        **_conclusion(case),
    }
    return {
        "resourceType": "Bundle",
        "id": _id(seed, "bundle"),
        "type": "collection",
        "timestamp": issued,
        "entry": [_entry(seed, "report", report), *observations, device],
    }


def entry_without_result(
    assessment_id: str,
    lines: Sequence[str],
    *,
    is_withdrawn: bool,
    patient_id: str | None,
    patient_id_authority: str | None,
    order_number: str | None,
) -> Json:
    """A DiagnosticReport that says why there is nothing to report, under the id of a full one."""
    report = _report(ENTERED_IN_ERROR if is_withdrawn else "partial", assessment_id, order_number)
    if patient_id:
        report["subject"] = _subject(patient_id, patient_id_authority)
    return _entry(assessment_id, "report", report | _narrative(lines))


def _report(status: str, assessment_id: str | None, order_number: str | None) -> Json:
    report: Json = {
        "resourceType": "DiagnosticReport",
        "status": status,
        "category": [_concept(f"{_HL7}/v2-0074", "EN", "Electroneuro (EEG, EMG,EP,PSG)")],
        "code": _concept("http://loinc.org", "11523-8", "EEG study"),
    }
    if assessment_id:
        report["identifier"] = [{"system": f"{LOCAL}:assessment", "value": assessment_id}]
    if order_number:
        placer = _concept(f"{_HL7}/v2-0203", "PLAC", "Placer Identifier")
        order = {"type": placer, "value": order_number}
        report["basedOn"] = [{"type": "ServiceRequest", "identifier": order}]
    return report


def _subject(patient_id: str, authority: str | None) -> Json:
    identifier: Json = {"value": patient_id}
    if authority and OID.fullmatch(authority):
        identifier["system"] = f"urn:oid:{authority.removeprefix('urn:oid:')}"
    elif authority and URI.fullmatch(authority):
        identifier["system"] = authority
    elif authority:
        identifier["assigner"] = {"display": authority}
    return {"type": "Patient", "identifier": identifier}


def _status(result: Result) -> str:
    if result.status == "inconclusive":
        # Receivers hide `cancelled` reports, and this one may call for an expert.
        return "partial"
    is_settled = result.category is not None and not result.needs_review
    return "final" if evidence.is_validated(result.model) and is_settled else "preliminary"


def _date_time(moment: str) -> str:
    """FHIR allows no time of day without its zone."""
    return moment if clinical.is_zoned(moment) else moment[:10]


def _context(context: clinical.ClinicalContext) -> Iterator[tuple[str, Json]]:
    if context.injured_at:
        yield "injured-at", {"valueDateTime": _date_time(context.injured_at)}
    if context.gcs:
        yield "gcs", {"valueInteger": context.gcs}
    for name in clinical.QUESTIONS:
        if (answer := getattr(context, name)) is not None:
            yield name.replace("_", "-"), {"valueBoolean": answer}
    if sex := context.sex:
        concept = _concept("http://hl7.org/fhir/administrative-gender", sex, sex.capitalize())
        yield "sex", {"valueCodeableConcept": concept}


def _conclusion(case: Case) -> Json:
    result, withdrawal = case.result, case.withdrawal
    reason = withdrawal and wording.visible(" ".join((withdrawal.reason or "").split()))
    lines = [
        *([f"{clinical.WITHDRAWN}. Reason: {reason}"] if withdrawal else []),
        *(doubt.message for doubt in case.doubts),
        f"{wording.headline(result)}. {wording.meaning(result)}",
        f"Evidence: {wording.evidence_level(result)}. {wording.evidence(result)}",
        *evidence.accuracy(result),
        *(warning.message for warning in result.warnings if warning.code != "demonstration_model"),
        *(warning.message for warning in case.context_warnings),
        wording.INTENDED_USE,
    ]
    review = [_code("needs-expert-review")] if result.needs_review else []
    return {**_narrative(lines), "conclusionCode": [*review, _finding(result)]}


def _narrative(lines: Sequence[str]) -> Json:
    paragraphs = "".join(f"<p>{escape(line)}</p>" for line in lines)
    return {
        "text": {
            "status": "generated",
            "div": f'<div xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</div>',
        },
        "conclusion": "\n".join(lines),
    }


def _observations(result: Result, more_warnings: list[Notice]) -> Iterator[tuple[str, Json]]:
    is_abnormal = result.category in (2, 3) or result.needs_review
    # Category 1 is never marked normal: it rules nothing out.
    flag = _interpretation("A", "Abnormal") if is_abnormal else {}
    yield "finding", {"valueCodeableConcept": _finding(result), **flag}
    if result.category is None:
        code, display = (
            ("error", "Error")
            if result.status == "inconclusive"
            else ("not-performed", "Not Performed")
        )
        reason = _concept(f"{_HL7}/data-absent-reason", code, display)
        yield "category", {"dataAbsentReason": reason}
    else:
        yield "category", {"valueInteger": result.category}
    yield "needs-expert-review", {"valueBoolean": result.needs_review}
    if result.confidence is not None:
        yield "confidence", _number(result.confidence)
    for code, score in (
        ("structural-score", result.structural),
        ("functional-score", result.functional),
        ("classifier-score", result.classification),
    ):
        if score is not None:
            yield code, _score(score)
    if result.variogram is not None:
        yield "variogram-ratio", _number(result.variogram.ratio)
    if result.brain_function_percentile is not None:
        yield "brain-function-percentile", {"valueInteger": result.brain_function_percentile}
    if result.flagged is not None:
        yield "flagged-spans", {"valueInteger": len(result.flagged)}
    if methods()[result.method].uses_epochs:
        yield "clean-epochs", {"valueInteger": result.quality.clean_epochs}
    for warning in (*result.warnings, *more_warnings):
        coding = {"system": f"{LOCAL}:warning", "code": warning.code}
        yield "warning", {"valueCodeableConcept": {"coding": [coding], "text": warning.message}}


def _score(score: DiscriminantScore | Classification) -> Json:
    return {
        **_number(score.score),
        **_interpretation(*(("POS", "Positive") if score.positive else ("NEG", "Negative"))),
        "component": [
            {"code": _code(name), **_number(getattr(score, name))}
            for name in ("threshold", "probability", "prevalence")
        ],
    }


def _device(result: Result) -> Json:
    device: Json = {
        "resourceType": "Device",
        "deviceName": [{"name": "eegtriage", "type": "user-friendly-name"}],
        "type": _local("method", result.method, wording.METHODS[result.method]),
        "version": [{"type": {"text": "software"}, "value": result.software_version}],
        "note": [{"text": wording.evidence(result)}, {"text": wording.INTENDED_USE}],
    }
    if model := result.model:
        device["identifier"] = [{"system": f"{LOCAL}:model-sha256", "value": model.sha256}]
        device["deviceName"].append({"name": model.name, "type": "model-name"})
        device["version"].append({"type": {"text": "model"}, "value": model.version})
        device["property"] = [{"type": {"text": "evidence"}, "valueCode": [_evidence(result)]}]
    return device


def _finding(result: Result) -> Json:
    concept = _local("finding", result.label, wording.FINDINGS[result.label])
    return {**concept, "text": wording.headline(result)}


def _evidence(result: Result) -> Json:
    assert result.model is not None
    concept = _local("evidence", result.model.evidence, evidence.LEVELS[result.model.evidence])
    return {**concept, "text": wording.evidence_level(result)}


def _number(value: float) -> Json:
    return {"valueQuantity": {"value": value, "system": "http://unitsofmeasure.org", "code": "1"}}


def _interpretation(code: str, display: str) -> Json:
    return {"interpretation": [_concept(f"{_HL7}/v3-ObservationInterpretation", code, display)]}


def _code(code: str) -> Json:
    concept = _local("observation", code, CODES[code])
    if code in _LOINC:
        concept["coding"] += _concept("http://loinc.org", *_LOINC[code])["coding"]
    return concept


def _local(system: str, code: str, display: str) -> Json:
    return _concept(f"{LOCAL}:{system}", code, display)


def _concept(system: str, code: str, display: str) -> Json:
    return {"coding": [{"system": system, "code": code, "display": display}]}


def _id(seed: str, name: str) -> str:
    return str(uuid.uuid5(_NAMESPACE, f"{seed}/{name}"))


def _entry(seed: str, name: str, resource: Json) -> Json:
    resource_id = _id(seed, name)
    return {"fullUrl": f"urn:uuid:{resource_id}", "resource": {**resource, "id": resource_id}}
