"""Reading and deleting assessments."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse

from eegtriage import report
from eegtriage.assessment.feature_table import FeatureValue
from eegtriage.base.values import Frozen
from eegtriage.service import assessments
from eegtriage.service.api.dependencies import Deleter, Reader, ServiceDep
from eegtriage.service.api.openapi import GUARDED, binary, documented
from eegtriage.service.api.reports import report_response
from eegtriage.service.api.waiting import Wait
from eegtriage.service.assessments import Assessment, Filters, Page
from eegtriage.service.assessments.cases import load_case
from eegtriage.service.assessments.lookup import open_result
from eegtriage.service.problems import (
    InvalidCursor,
    NoFeatures,
    NoResult,
    NotFinished,
    NotFound,
    QueueFull,
    StorageFull,
    StoreUnavailable,
)

router = APIRouter(tags=["assessments"])

_AUDITED = (*GUARDED, StorageFull)
_ONE = (*_AUDITED, NotFound)
_ENDED = (*_ONE, NotFinished, NoResult)
_DRAWN = documented(*_ENDED, QueueFull, StoreUnavailable)


class FhirResponse(JSONResponse):
    media_type = "application/fhir+json"


class Features(Frozen):
    features: dict[str, FeatureValue]
    """By name."""


@router.get("/v1/assessments", responses=documented(*_AUDITED, InvalidCursor))
async def list_assessments(
    principal: Reader, service: ServiceDep, filters: Annotated[Filters, Query()]
) -> Page:
    """A page of assessments. An unknown filter is refused, so that a typo never lists everyone."""
    return await run_in_threadpool(assessments.list_page, service, principal, filters)


@router.get("/v1/assessments/{id}", responses=documented(*_ONE))
async def get_assessment(
    id: str, request: Request, principal: Reader, service: ServiceDep, wait: Wait = 0
) -> Assessment:
    """An assessment as it stands. With `wait`, as it stands when it ends or the time is up."""
    await request.app.state.waiters.wait(id, wait)
    return await run_in_threadpool(assessments.get, service, principal, id)


@router.delete("/v1/assessments/{id}", status_code=204, responses=documented(*_ONE))
def delete_assessment(id: str, principal: Deleter, service: ServiceDep) -> None:
    """Delete the recording, and every assessment of it: the first and all rescores."""
    assessments.delete(service, principal, id)


@router.get("/v1/assessments/{id}/features", responses=documented(*_ENDED, NoFeatures))
def get_features(id: str, principal: Reader, service: ServiceDep) -> Features:
    """Each feature's value and its z-score for the patient's age."""
    return Features(features=assessments.get_features(service, principal, id))


@router.get("/v1/assessments/{id}/report", response_class=HTMLResponse, responses=_DRAWN)
async def get_report(id: str, request: Request, principal: Reader) -> Response:
    """The clinician's report, as one self-contained page."""
    return await report_response(request, principal, id, "html")


@router.get(
    "/v1/assessments/{id}/report.pdf",
    response_class=Response,
    responses=binary("application/pdf") | _DRAWN,
)
async def get_report_pdf(id: str, request: Request, principal: Reader) -> Response:
    """The clinician's report, to print or file."""
    return await report_response(request, principal, id, "pdf")


@router.get("/v1/assessments/{id}/fhir", response_class=FhirResponse, responses=documented(*_ENDED))
def get_fhir(id: str, principal: Reader, service: ServiceDep) -> dict[str, Any]:
    """A FHIR R4 Bundle: a DiagnosticReport, its Observations, and the model as a Device."""
    row = open_result(service, principal, id, "fhir")
    return report.fhir_bundle(load_case(service, row.id, with_signal=False))
