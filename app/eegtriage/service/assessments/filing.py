"""Whose recording it is, and when and how it was made, as columns of `assessments`."""

from typing import Any
from zoneinfo import ZoneInfo

from eegtriage.report.clinical import ClinicalContext
from eegtriage.service.assessments import times
from eegtriage.service.assessments.forms import Circumstances, Refiling, UploadForm
from eegtriage.service.assessments.views import Row, context_of

_AS_GIVEN = {"patient_id", "patient_id_authority", "order_number"}
_COLUMNS = (
    *(*_AS_GIVEN, "time_zone", "context"),
    *("recorded_at", "recorded_about", "recorded_at_source"),
)


def of_upload(form: UploadForm, site_zone: ZoneInfo | None) -> dict[str, Any]:
    zone = form.time_zone or (site_zone.key if site_zone else None)
    day = form.recording_date.isoformat() if form.recording_date else None
    return {
        **form.model_dump(include=_AS_GIVEN),
        "time_zone": zone,
        "context": _context(ClinicalContext(), form, zone),
        **times.columns(times.settled("recorded_at", form.recorded_at, zone) or day, "caller"),
    }


def of_row(row: Row) -> dict[str, Any]:
    return {name: getattr(row, name) for name in _COLUMNS}


def corrected(row: Row, changes: Refiling, site_zone: ZoneInfo | None) -> dict[str, Any]:
    zone = changes.time_zone or row.time_zone or (site_zone.key if site_zone else None)
    filed = of_row(row) | changes.model_dump(include=_AS_GIVEN, exclude_unset=True)
    if filed["patient_id"] != row.patient_id:
        filed["order_number"] = changes.order_number
    filed["context"] = _context(context_of(row), changes, zone)
    if "recorded_at" in changes.model_fields_set:
        filed |= times.columns(times.settled("recorded_at", changes.recorded_at, zone), "caller")
    if changes.time_zone not in (None, row.time_zone):
        filed["time_zone"] = zone
        if filed["recorded_at_source"] == "file":
            # The worker reads the file's clock again, in the new zone.
            filed |= times.columns(None, None)
    return filed


def _context(earlier: ClinicalContext, given: Circumstances, zone: str | None) -> str | None:
    changes = given.model_dump(include=set(ClinicalContext.model_fields), exclude_unset=True)
    if "injured_at" in changes:
        changes["injured_at"] = times.settled("injured_at", given.injured_at, zone)
    context = earlier.model_copy(update=changes)
    return None if context == ClinicalContext() else context.model_dump_json(exclude_none=True)
