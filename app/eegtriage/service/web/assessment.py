"""One assessment: its progress, then its report or why there is none."""

from datetime import timedelta
from functools import partial

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from eegtriage.report.html import article_of
from eegtriage.service import assessments
from eegtriage.service.access.principal import Scope
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.api.reports import report_response
from eegtriage.service.storage.tables import now
from eegtriage.service.web.acts import as_entered
from eegtriage.service.web.forms import SignedForm
from eegtriage.service.web.pages import PageRoute, methods_on_offer, page, redirect
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)

WAIT_S = 2
"""Most recordings are scored in this time, and go straight to their report."""
_SLOW = timedelta(seconds=30)


@router.get("/assessments/{id}")
async def show(id: str, request: Request, service: ServiceDep, session: SignedIn) -> Response:
    principal = session.principal
    principal.require(Scope.READ)
    await request.app.state.waiters.wait(id, WAIT_S)
    assessment = await run_in_threadpool(assessments.get, service, principal, id)
    case_page = partial(page, request, assessment=assessment, entered=as_entered(assessment))
    if assessment.result is not None:
        report = await report_response(request, principal, id, "page")
        article = article_of(bytes(report.body).decode())
        methods = methods_on_offer(service)
        methods.pop(assessment.method, None)
        return case_page("report.html", article=article, methods=methods)
    if assessment.error is not None:
        return case_page("failed.html")
    is_slow = now() - assessment.created_at > _SLOW
    # Reloading would empty the forms, so the page has one or the other.
    is_held = "hold" in request.query_params or assessment.withdrawal is not None
    response = case_page("progress.html", is_slow=is_slow, is_held=is_held)
    # Each look is an audit record, so a long wait is looked at less often.
    if not is_held:
        response.headers["Refresh"] = "10" if is_slow else "1"
    return response


@router.get("/assessments/{id}/report.pdf")
async def pdf(id: str, request: Request, session: SignedIn) -> Response:
    return await report_response(request, session.principal, id, "pdf")


@router.post("/assessments/{id}/rescore")
def rescore(
    id: str, request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    changes = assessments.Rescore.model_validate(fields)
    accepted = assessments.rescore(service, session.principal, id, changes)
    return redirect(request, f"/assessments/{accepted.assessment.id}")
