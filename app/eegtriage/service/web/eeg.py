"""The EEG viewer's page, what its script fetches, and the original upload."""

from fastapi import APIRouter, Request, Response

from eegtriage.service import assessments
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.api.reports import attachment
from eegtriage.service.assessments.downloads import original
from eegtriage.service.viewing.overview import Overview
from eegtriage.service.viewing.viewer import Viewer
from eegtriage.service.viewing.window import Which, Window, WindowQuery
from eegtriage.service.web.pages import PageRoute, page
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)


@router.get("/assessments/{id}/eeg")
def eeg(id: str, request: Request, service: ServiceDep, session: SignedIn) -> Response:
    return page(request, "eeg.html", assessment=assessments.get(service, session.principal, id))


@router.get("/assessments/{id}/overview")
async def overview(id: str, request: Request, session: SignedIn) -> Overview:
    viewer: Viewer = request.app.state.viewer
    which = Which.model_validate(dict(request.query_params))
    return await viewer.overview(session.principal, id, which.file)


@router.get("/assessments/{id}/signal")
async def signal(id: str, request: Request, session: SignedIn) -> Window:
    viewer: Viewer = request.app.state.viewer
    query = WindowQuery.model_validate(dict(request.query_params))
    return await viewer.window(session.principal, id, query)


@router.get("/assessments/{id}/recording")
def recording(id: str, service: ServiceDep, session: SignedIn) -> Response:
    return attachment(original(service, session.principal, id))
