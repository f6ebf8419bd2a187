"""Starting assessments."""

from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool

from eegtriage.service import assessments, problems
from eegtriage.service.api.body import read_json
from eegtriage.service.api.dependencies import Rescorer, ServiceDep, Writer
from eegtriage.service.api.multipart import receive_upload
from eegtriage.service.api.openapi import GUARDED, UPLOAD_BODY, Responses, documented, json_body
from eegtriage.service.api.waiting import Wait
from eegtriage.service.assessments import Accepted, Assessment, Refiling, Rescore
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.submission import admit
from eegtriage.service.assessments.views import view
from eegtriage.service.logs import deferred, log

router = APIRouter(tags=["assessments"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text that is unique to this request. A retry with the same key gets the "
        "first assessment; another request under it is refused.",
    ),
]

_HEADERS = {
    "Location": {"description": "The assessment's path.", "schema": {"type": "string"}},
    "Idempotent-Replayed": {"description": "`true` on a retry.", "schema": {"type": "string"}},
}
_STARTED: Responses = {
    201: {"description": "It ended within `wait`.", "model": Assessment, "headers": _HEADERS},
    202: {"description": "It is stored, and will be scored.", "headers": _HEADERS},
}
_REFUSALS = (
    *GUARDED,
    *(problems.MalformedRequest, problems.UploadStalled, problems.TooLarge),
    *(problems.UnsupportedMediaType, problems.Unusable, problems.KeyReused, problems.QueueFull),
    *(problems.StoreUnavailable, problems.StorageFull),
)
_AGAIN = (*_REFUSALS, problems.NotFound, problems.RecordingMissing)


@router.post(
    "/v1/assessments",
    status_code=202,
    responses=_STARTED | documented(*_REFUSALS),
    openapi_extra=UPLOAD_BODY,
)
async def create_assessment(
    request: Request,
    response: Response,
    principal: Writer,
    service: ServiceDep,
    wait: Wait = 0,
    idempotency_key: IdempotencyKey = None,
) -> Assessment:
    """Upload a recording. A file that plainly cannot be used is refused, and nothing is stored."""
    await run_in_threadpool(admit, service, principal, idempotency_key)
    async with receive_upload(request, service) as upload:
        accepted = await run_in_threadpool(
            assessments.submit, service, principal, upload, idempotency_key
        )
    return await _answer(request, response, accepted, wait)


@router.post(
    "/v1/assessments/{id}/rescore",
    status_code=202,
    responses=_STARTED | documented(*_AGAIN, problems.Withdrawn),
    openapi_extra=json_body(Rescore, {"model": "demo"}),
)
async def rescore_assessment(
    id: str,
    request: Request,
    response: Response,
    principal: Rescorer,
    service: ServiceDep,
    wait: Wait = 0,
    idempotency_key: IdempotencyKey = None,
) -> Assessment:
    """Score the stored recording again, as a new assessment. The earlier one does not change."""
    changes = await read_json(request, Rescore)
    accepted = await run_in_threadpool(
        assessments.rescore, service, principal, id, changes, idempotency_key
    )
    return await _answer(request, response, accepted, wait)


@router.post(
    "/v1/assessments/{id}/refile",
    status_code=202,
    responses=_STARTED | documented(*_AGAIN, problems.AlreadyRefiled),
    openapi_extra=json_body(Refiling, {"reason": "Wrong patient", "patient_id": "MRN-0043"}),
)
async def refile_assessment(
    id: str,
    request: Request,
    response: Response,
    principal: Rescorer,
    service: ServiceDep,
    wait: Wait = 0,
    idempotency_key: IdempotencyKey = None,
) -> Assessment:
    """Withdraw an assessment, and score its recording again with the patient or age corrected."""
    changes = await read_json(request, Refiling)
    accepted = await run_in_threadpool(
        assessments.refile, service, principal, id, changes, idempotency_key
    )
    return await _answer(request, response, accepted, wait)


async def _answer(
    request: Request, response: Response, accepted: Accepted, wait_s: float
) -> Assessment:
    assessment, state = accepted.assessment, request.app.state
    log.info("accepted", extra={"assessment_id": assessment.id, "replayed": accepted.replayed})
    root_path = request.scope.get("root_path", "")
    response.headers["Location"] = f"{root_path}/v1/assessments/{assessment.id}"
    if accepted.replayed:
        response.headers["Idempotent-Replayed"] = "true"
    if wait_s:
        await state.waiters.wait(assessment.id, wait_s)
        # It is stored, so the answer must not be an error that invites a second upload.
        with deferred("answering with the assessment as it was accepted"):
            database = state.service.database
            assessment = await run_in_threadpool(
                lambda: view(database, find(database, assessment.id))
            )
        if assessment.finished_at is not None:
            response.status_code = 201
    return assessment
