"""The EEG behind an assessment."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from eegtriage.service import problems
from eegtriage.service.api.dependencies import Reader, ServiceDep
from eegtriage.service.api.openapi import GUARDED, binary, documented
from eegtriage.service.api.reports import attachment
from eegtriage.service.assessments.downloads import original
from eegtriage.service.viewing.overview import Overview
from eegtriage.service.viewing.viewer import Viewer
from eegtriage.service.viewing.window import Which, Window, WindowQuery

router = APIRouter(tags=["signal"])

_FETCHED = (
    *(*GUARDED, problems.NotFound, problems.RecordingMissing),
    *(problems.StoreUnavailable, problems.StorageFull),
)
_READ = documented(*_FETCHED, problems.Unusable, problems.TooLarge, problems.QueueFull)


@router.get("/v1/assessments/{id}/overview", responses=_READ)
async def get_overview(
    id: str, request: Request, principal: Reader, which: Annotated[Which, Query()]
) -> Overview:
    """The whole recording's spectrogram, with its marks, artifacts, epochs and findings."""
    viewer: Viewer = request.app.state.viewer
    return await viewer.overview(principal, id, which.file)


@router.get("/v1/assessments/{id}/signal", responses=_READ)
async def get_signal(
    id: str, request: Request, principal: Reader, query: Annotated[WindowQuery, Query()]
) -> Window:
    """A window of the EEG, for display. The first look at a recording reads all of it."""
    viewer: Viewer = request.app.state.viewer
    return await viewer.window(principal, id, query)


@router.get(
    "/v1/assessments/{id}/recording",
    response_class=Response,
    responses=binary("application/octet-stream", "application/zip") | documented(*_FETCHED),
)
def get_recording(id: str, principal: Reader, service: ServiceDep) -> Response:
    """The upload: its bytes, or a zip of its parts. Its header may name the patient."""
    return attachment(original(service, principal, id))
