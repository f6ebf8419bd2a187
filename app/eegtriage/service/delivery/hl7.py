"""HL7 v2.5.1 ORU^R01. It is written from the FHIR resources, so that the two always agree."""

import re
import textwrap
import uuid
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from eegtriage.report import clinical
from eegtriage.report.fhir import ENTERED_IN_ERROR, OID, URI, Json
from eegtriage.service.delivery.message import TEST_TEXT, Message
from eegtriage.service.settings import Settings
from eegtriage.service.storage.tables import now

_STUDY = "11523-8^EEG study^LN"
_LOCAL = "99EEG"
"""Local coding systems are named 99zzz."""
_LINE = 160
"""Some receivers read any value as a string, which holds 199 characters."""
_ESCAPES = {"\\": "E", "|": "F", "^": "S", "&": "T", "~": "R"}
_SPECIAL = re.compile(r'[\\|^&~\x00-\x1f\x7f]|^""$')
"""Two quotes alone would tell the receiver to delete what it has."""
_REPORT_STATUS = {"final": "F", ENTERED_IN_ERROR: "C"}
_RESULT_STATUS = {"final": "F", ENTERED_IN_ERROR: "W"}
"""Anything else is P, preliminary: receivers hide what is marked as having no result."""


def escaped(text: str) -> str:
    def sequence(found: re.Match[str]) -> str:
        return f"\\{_ESCAPES.get(found[0]) or 'X' + found[0].encode().hex().upper()}\\"

    return _SPECIAL.sub(sequence, text)


def control_id(message_id: str) -> str:
    """MSH-10 holds 20 characters."""
    return uuid.UUID(message_id).hex[:20]


def oru(settings: Settings, message: Message) -> str:
    assessment = message.assessment
    report, *others = (entry["resource"] for entry in message.entries)
    paragraphs = report["conclusion"].split("\n")
    lines = [escaped(line) for each in paragraphs for line in textwrap.wrap(each, _LINE)]
    segments = [_header(settings, message.id, message.at, "P")]
    if assessment.patient_id:
        authority = _authority(assessment.patient_id_authority or "")
        identifier = f"{escaped(assessment.patient_id)}^^^{authority}".rstrip("^")
        # A name is required, and we have none: its type is U, unspecified.
        segments.append(_segment("PID", {1: "1", 3: identifier, 5: "^^^^^^U"}))
    order = {
        1: "1",
        2: escaped(assessment.order_number or ""),
        3: f"{assessment.id}^eegtriage",
        4: _STUDY,
        7: _time(assessment.recorded_at or assessment.created_at.isoformat()),
        22: _time(message.at.isoformat()),
        24: "EN",
        25: _REPORT_STATUS.get(report["status"], "P"),
    }
    segments.append(_segment("OBR", order))
    # Some viewers show the notes alone, and some the results alone. Both carry the warnings.
    segments += [_segment("NTE", {1: str(n), 2: "L", 3: line}) for n, line in enumerate(lines, 1)]
    text = {2: "TX", 3: _STUDY, 5: "~".join(lines), 11: _RESULT_STATUS.get(report["status"], "P")}
    results = [text, *_results([r for r in others if r["resourceType"] == "Observation"])]
    segments += [_segment("OBX", {1: str(n), **each}) for n, each in enumerate(results, 1)]
    return "".join(segments)


def trial(settings: Settings, message_id: str) -> str:
    """Its processing id is T, for training, and it has no patient."""
    order = {1: "1", 3: f"{message_id}^eegtriage", 4: _STUDY, 7: _time(now().isoformat()), 25: "P"}
    text = {1: "1", 2: "TX", 3: _STUDY, 5: TEST_TEXT, 11: "P"}
    return (
        _header(settings, message_id, now(), "T") + _segment("OBR", order) + _segment("OBX", text)
    )


def _header(settings: Settings, message_id: str, at: datetime, processing: str) -> str:
    fields = {
        2: "^~\\&",
        3: "eegtriage",
        4: settings.hl7_sending_facility or "",
        5: settings.hl7_receiving_application or "",
        6: settings.hl7_receiving_facility or "",
        7: _time(at.astimezone(UTC).isoformat()),
        9: "ORU^R01^ORU_R01",
        10: control_id(message_id),
        11: processing,
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    # MSH-1 is the separator itself.
    return _segment("MSH", {number - 1: value for number, value in fields.items()})


def _segment(name: str, fields: dict[int, str]) -> str:
    values = (fields.get(number, "") for number in range(1, max(fields) + 1))
    return "|".join((name, *values)) + "\r"


def _results(observations: list[Json]) -> Iterator[dict[int, str]]:
    seen: Counter[str] = Counter()
    for observation in observations:
        if value := _value(observation):
            code = _coded(observation["code"])
            seen[code] += 1
            flags = {each["coding"][0]["code"] for each in observation.get("interpretation", ())}
            yield {
                2: value[0],
                3: code,
                4: str(seen[code]),
                5: value[1],
                7: _range(observation),
                # Nothing is ever flagged as normal: no result rules an injury out.
                8: "A" if flags & {"A", "POS"} else "",
                11: _RESULT_STATUS.get(observation["status"], "P"),
            }


def _value(observation: Json) -> tuple[str, str] | None:
    """Its data type, and its text."""
    match observation:
        case {"valueCodeableConcept": concept}:
            return "CWE", _coded(concept)
        case {"valueBoolean": is_so}:
            return "CWE", "Y^Yes^HL70136" if is_so else "N^No^HL70136"
        case {"valueInteger": number} | {"valueQuantity": {"value": number}}:
            return "NM", _number(number)
        case {"valueDateTime": moment}:
            return "TS", _time(moment)
    return None


def _range(observation: Json) -> str:
    parts = {part["code"]["coding"][0]["code"]: part for part in observation.get("component", ())}
    return f"<{_number(parts['threshold']['valueQuantity']['value'])}" if parts else ""


def _number(value: float) -> str:
    """NM has no exponent."""
    return np.format_float_positional(value, precision=4, trim="-")


def _coded(concept: Json) -> str:
    """A finding's text is its headline, which puts a call for an expert before a calm label."""
    coding = concept["coding"][-1]
    text = concept.get("text", coding["display"]) if "display" in coding else ""
    system = "LN" if coding["system"] == "http://loinc.org" else _LOCAL
    return f"{escaped(coding['code'])}^{escaped(text)}^{system}"


def _authority(name: str) -> str:
    if OID.fullmatch(name):
        return f"&{name.removeprefix('urn:oid:')}&ISO"
    return f"&{escaped(name)}&URI" if URI.fullmatch(name) else escaped(name)


def _time(moment: str) -> str:
    """A receiver would read a time without a zone in its own, so such a one is given as a day."""
    if not clinical.is_zoned(moment):
        return moment[:10].replace("-", "")
    return f"{datetime.fromisoformat(moment):%Y%m%d%H%M%S%z}"[:19]
