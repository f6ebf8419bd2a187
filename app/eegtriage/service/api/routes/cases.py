"""What people say about an assessment. It is stored beside the result, which never changes."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool

from eegtriage.service import assessments, problems
from eegtriage.service.api.body import read_json
from eegtriage.service.api.dependencies import Rescorer, ServiceDep
from eegtriage.service.api.openapi import GUARDED, documented, json_body
from eegtriage.service.assessments import Acknowledgement, Assessment, Outcome, Withdrawal

router = APIRouter(tags=["cases"])

_ONE = (*GUARDED, problems.StorageFull, problems.NotFound)
_SAID = (
    *(*_ONE, problems.MalformedRequest, problems.UploadStalled),
    *(problems.TooLarge, problems.UnsupportedMediaType),
)


@router.post(
    "/v1/assessments/{id}/acknowledgement",
    responses=documented(*_SAID, problems.NotFinished),
    openapi_extra=json_body(Acknowledgement, {"note": "Seen. CT ordered."}),
)
async def acknowledge_assessment(
    id: str, request: Request, principal: Rescorer, service: ServiceDep
) -> Assessment:
    """Say that you have seen it, which takes it off the open list. Every note is kept."""
    given = await read_json(request, Acknowledgement)
    return await run_in_threadpool(assessments.acknowledge, service, principal, id, given)


@router.post(
    "/v1/assessments/{id}/withdrawal",
    responses=documented(*_SAID),
    openapi_extra=json_body(Withdrawal, {"reason": "Another patient's recording"}),
)
async def withdraw_assessment(
    id: str, request: Request, principal: Rescorer, service: ServiceDep
) -> Assessment:
    """Mark it as entered in error, with the rescores that share its patient and age."""
    given = await read_json(request, Withdrawal)
    return await run_in_threadpool(assessments.withdraw, service, principal, id, given)


@router.post(
    "/v1/assessments/{id}/outcome",
    responses=documented(*_SAID, problems.Withdrawn),
    openapi_extra=json_body(Outcome, {"category": 3, "note": "Subdural haematoma"}),
)
async def record_outcome(
    id: str, request: Request, principal: Rescorer, service: ServiceDep
) -> Assessment:
    """Record what CT and follow-up showed. Every change is kept, and the latest counts."""
    given = await read_json(request, Outcome)
    return await run_in_threadpool(assessments.record_outcome, service, principal, id, given)


@router.delete("/v1/assessments/{id}/outcome", responses=documented(*_ONE, problems.Withdrawn))
def retract_outcome(id: str, principal: Rescorer, service: ServiceDep) -> Assessment:
    """Take back an outcome that was entered in error. `events` keeps both."""
    return assessments.record_outcome(service, principal, id, None)
