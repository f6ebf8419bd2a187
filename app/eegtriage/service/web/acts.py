"""The forms under a result: acknowledging, recording an outcome, correcting and withdrawing."""

from fastapi import APIRouter, Request, Response

from eegtriage.service import assessments
from eegtriage.service.access.principal import Scope
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.assessments import Acknowledgement, Assessment, Outcome, Refiling, Withdrawal
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.views import view
from eegtriage.service.web.forms import SignedForm
from eegtriage.service.web.pages import PageRoute, redirect
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)


@router.post("/assessments/{id}/acknowledgement")
def acknowledge(
    id: str, request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    given = Acknowledgement.model_validate(fields)
    done = assessments.acknowledge(service, session.principal, id, given)
    return redirect(request, f"/assessments/{done.id}#case")


@router.post("/assessments/{id}/outcome")
def record_outcome(
    id: str, request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    given = None if "retract" in fields else Outcome.model_validate(fields)
    done = assessments.record_outcome(service, session.principal, id, given)
    return redirect(request, f"/assessments/{done.id}#case")


@router.post("/assessments/{id}/withdrawal")
def withdraw(
    id: str, request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    done = assessments.withdraw(service, session.principal, id, Withdrawal.model_validate(fields))
    return redirect(request, f"/assessments/{done.id}")


@router.post("/assessments/{id}/refile")
def refile(
    id: str, request: Request, service: ServiceDep, session: SignedIn, fields: SignedForm
) -> Response:
    """The form comes back whole, so only what differs from it as it was sent is a correction."""
    session.principal.require(Scope.READ, Scope.WRITE)
    before = as_entered(view(service.database, find(service.database, id)))
    changes = {
        name: fields.get(name)
        for name in before.keys() | fields.keys()
        if fields.get(name, "") != before.get(name, "")
    }
    accepted = assessments.refile(service, session.principal, id, Refiling.model_validate(changes))
    return redirect(request, f"/assessments/{accepted.assessment.id}")


def as_entered(assessment: Assessment) -> dict[str, str]:
    """What the correction form starts with."""
    named = {"patient_id", "patient_id_authority", "order_number", "age", "recorded_at"}
    values = assessment.model_dump(include=named) | assessment.context.model_dump()
    return {name: _as_text(value) for name, value in values.items() if value is not None}


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
