"""How each model does at this site, and the cohort behind the figures."""

from fastapi import APIRouter, Request, Response

from eegtriage.service.access.principal import ADMINISTRATOR
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.api.reports import attachment
from eegtriage.service.outcomes import cohort
from eegtriage.service.outcomes.performance import performance
from eegtriage.service.web.pages import PageRoute, page
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)


@router.get("/outcomes")
def outcomes(request: Request, service: ServiceDep, session: SignedIn) -> Response:
    return page(
        request,
        "outcomes.html",
        performance=performance(service, session.principal),
        may_export=session.principal.scopes >= ADMINISTRATOR,
        export_warning=cohort.WARNING,
    )


@router.get("/cohort.zip")
def export(service: ServiceDep, session: SignedIn) -> Response:
    return attachment(cohort.export(service, session.principal))
