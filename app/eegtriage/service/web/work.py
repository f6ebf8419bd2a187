"""The work list: which assessments it shows, and keeping an open page current.

Addresses end up in browser histories and proxies' logs, so none holds a patient's id. A filter
names the patient by one of their assessments.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.assessments import Assessment, Filters
from eegtriage.service.assessments.listing import audit_page, read_page
from eegtriage.service.assessments.lookup import find
from eegtriage.service.context import Service
from eegtriage.service.problems import InvalidRequest
from eegtriage.service.storage.tables import now
from eegtriage.service.web.pages import PageRoute, page
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)

PAGE_SIZE = 25
_PERIODS = {"": None, "day": timedelta(days=1), "week": timedelta(weeks=1)}
_SHOWN: dict[str, dict[str, bool]] = {
    "open": {"open": True},
    "standing": {"withdrawn": False},
    "withdrawn": {"withdrawn": True},
}
_KEPT = ("show", "order", "period", "same_patient_as")


@dataclass(frozen=True)
class WorkList:
    items: tuple[Assessment, ...]
    patient_id: str | None
    query: Mapping[str, str]
    """With the defaults filled in."""
    more: str | None
    """The next page's query string."""
    again: str
    """The query string that asks whether this page has changed."""
    made_at: datetime

    def waited(self, item: Assessment) -> str:
        """work.js keeps this current, in the same words."""
        minutes = max(0, int((self.made_at - item.created_at).total_seconds() // 60))
        if minutes < 60:
            return f"{minutes} min"
        return (
            f"{minutes // 60} h {minutes % 60} min" if minutes < 2880 else f"{minutes // 1440} days"
        )


@router.get("/work")
def refresh(request: Request, service: ServiceDep, session: SignedIn) -> Response:
    query = request.query_params
    work = work_list(service, session.principal, query, seen=query.get("seen"))
    return Response(status_code=204) if work is None else page(request, "rows.html", work=work)


def work_list(
    service: Service,
    principal: Principal,
    given: Mapping[str, str],
    patient_id: str | None = None,
    seen: str | None = None,
) -> WorkList | None:
    """None if it is still as `seen`: then nothing leaves, and a screen left on fills no audit."""
    principal.require(Scope.READ)
    if anchor := given.get("same_patient_as"):
        patient_id = find(service.database, anchor).patient_id
    show, order = ("standing", "recorded") if patient_id else ("open", "urgent")
    query = {"show": show, "order": order} | {k: v for k, v in given.items() if v}
    if query["order"] == "recorded" and not patient_id:
        query["order"] = "newest"
    found = read_page(service, _filters(query, patient_id))
    state = hashlib.sha256(found.model_dump_json().encode()).hexdigest()[:16]
    if state == seen:
        return None
    audit_page(service, principal, found)
    cursor = {"cursor": query["cursor"]} if "cursor" in query else {}
    return WorkList(
        items=found.items,
        patient_id=patient_id,
        query=query,
        more=found.next_cursor and query_string(query, cursor=found.next_cursor),
        again=query_string(query, seen=state, **cursor),
        made_at=now(),
    )


def query_string(query: Mapping[str, str], **more: str) -> str:
    return urlencode({name: query[name] for name in _KEPT if query.get(name)} | more)


def _filters(query: Mapping[str, str], patient_id: str | None) -> Filters:
    if query.get("period", "") not in _PERIODS:
        raise InvalidRequest("period: It is day or week, or empty for all.")
    if query["show"] not in _SHOWN:
        raise InvalidRequest(f"show: It is one of {', '.join(_SHOWN)}.")
    period = _PERIODS[query.get("period", "")]
    return Filters.model_validate(
        {
            **_SHOWN[query["show"]],
            "patient_id": patient_id,
            "order": query["order"],
            "created_after": period and now() - period,
            "cursor": query.get("cursor"),
            "limit": PAGE_SIZE,
        }
    )
