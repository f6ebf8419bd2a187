"""The first page: the upload form and the work list."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from eegtriage.assessment.outcome import stamp
from eegtriage.report import evidence
from eegtriage.service import assessments
from eegtriage.service.access.principal import Scope
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.assessments import Filters
from eegtriage.service.context import Service
from eegtriage.service.problems import Problem
from eegtriage.service.web.forms import SignedForm
from eegtriage.service.web.pages import PageRoute, methods_on_offer, page, redirect
from eegtriage.service.web.sessions import Session, SignedIn
from eegtriage.service.web.work import query_string, work_list

router = APIRouter(route_class=PageRoute)


@router.get("/")
def home(request: Request, service: ServiceDep, session: SignedIn) -> Response:
    if request.query_params.get("same_patient_as"):
        session.principal.require(Scope.READ)
    return home_page(request, service, session, request.query_params)


@router.post("/filter")
def filter_list(
    request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    if patient_id := fields.get("patient_id"):
        filters = Filters(patient_id=patient_id, limit=1)
        found = assessments.list_page(service, session.principal, filters).items
        if not found:
            return home_page(request, service, session, fields, patient_id)
        fields["same_patient_as"] = found[0].id
    return redirect(request, f"/?{query_string(fields)}#work")


def home_page(
    request: Request,
    service: Service,
    session: Session,
    query: Mapping[str, str],
    patient_id: str | None = None,
    *,
    refusal: Problem | None = None,
    entered: Mapping[str, str] | None = None,
) -> Response:
    """`entered` is what the upload form held when it was refused."""
    may_read = Scope.READ in session.principal.scopes
    return page(
        request,
        "home.html",
        refusal,
        entered=entered or {},
        methods=methods_on_offer(service),
        banner=evidence.banner(stamp(service.catalog.models[0])),
        models=service.catalog.models,
        max_bytes=service.settings.max_upload_bytes,
        work=work_list(service, session.principal, query, patient_id) if may_read else None,
    )
