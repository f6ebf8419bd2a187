"""Uploading from the page, with its script or without."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from eegtriage.base.errors import EegTriageError
from eegtriage.service import assessments
from eegtriage.service.access.principal import Scope
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.api.multipart import receive_upload
from eegtriage.service.assessments.submission import admit
from eegtriage.service.problems import InvalidRequest, as_problem
from eegtriage.service.web.forms import CSRF_FIELD, check_token
from eegtriage.service.web.home import home_page
from eegtriage.service.web.pages import PageRoute, page, redirect, root_of, wants_json
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)


@router.post("/upload")
async def upload(request: Request, service: ServiceDep, session: SignedIn) -> Response:
    """Origin, session and scope are checked before the body is read; the token, which is in the
    body, before anything is opened or kept."""
    principal = session.principal
    principal.require(Scope.WRITE)
    await run_in_threadpool(admit, service, principal)
    async with receive_upload(request, service) as received:
        check_token(session, "".join(received.fields.pop(CSRF_FIELD, [])))
        try:
            accepted = await run_in_threadpool(assessments.submit, service, principal, received)
        except (EegTriageError, InvalidRequest) as error:
            if wants_json(request):
                raise
            entered = {name: values[0] for name, values in received.fields.items()}
            return await run_in_threadpool(
                home_page, request, service, session, {}, refusal=as_problem(error), entered=entered
            )
    address = f"/assessments/{accepted.assessment.id}"
    if Scope.READ not in principal.scopes:
        address = "/received"
    if wants_json(request):
        return JSONResponse({"next": root_of(request) + address})
    return redirect(request, address)


@router.get("/received")
def received(request: Request, _: SignedIn) -> Response:
    """Where a key that may upload, but not read, ends up."""
    return page(request, "received.html")
