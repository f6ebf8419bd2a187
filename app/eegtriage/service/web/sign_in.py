"""Signing in, through the identity provider or with an API key, and out again."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from eegtriage.service.access.code_flow import CALLBACK, CodeFlow
from eegtriage.service.access.keys import authenticate_key
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.addresses import is_loopback
from eegtriage.service.api.dependencies import ServiceDep, address_of
from eegtriage.service.assessments.lookup import ID
from eegtriage.service.logs import log
from eegtriage.service.outbound import CallFailed
from eegtriage.service.problems import (
    Forbidden,
    NotFound,
    Problem,
    ProviderUnavailable,
    RateLimited,
    Unauthorized,
)
from eegtriage.service.web import sessions
from eegtriage.service.web.forms import SignedForm, read_form
from eegtriage.service.web.pages import PageRoute, page, redirect
from eegtriage.service.web.sessions import SignedIn

router = APIRouter(route_class=PageRoute)

_UNDER_WAY = "eegtriage_sign_in"
_UNDER_WAY_S = 900
_SIGNED_OUT = "eegtriage_signed_out"
"""On a shared computer the provider still knows the last person, and must be told to ask."""
_SIGNED_OUT_S = 30 * 86_400
_REFUSALS = (Unauthorized, Forbidden, RateLimited, ProviderUnavailable)


class NotEncrypted(Problem):
    """Signing in from another computer needs HTTPS. Ask the operator to put the service behind a
    TLS proxy, and to replace this key, which has crossed the network unencrypted."""

    status, code = 403, "https_required"


@router.post("/sign-in")
async def sign_in(request: Request, service: ServiceDep) -> Response:
    """There is no session to hold a token yet, so the route's origin check is the CSRF guard."""
    origin = request.headers.get("origin", "")
    if origin.startswith("http://") and not is_loopback(origin):
        raise NotEncrypted
    fields = await read_form(request)
    onward, key = fields.get("onward", ""), fields.get("key", "")
    try:
        with request.app.state.limits.signing_in(address_of(request), key):
            principal = await run_in_threadpool(authenticate_key, service, key)
        _admit(request, principal, "This key")
    except _REFUSALS as problem:
        return page(request, "sign_in.html", problem, onward=onward)
    response = _onward(request, onward)
    await run_in_threadpool(sessions.begin, service, principal, request, response)
    return response


@router.get("/sign-in/provider")
def go_to_provider(request: Request, onward: str = "") -> Response:
    """A link, since the pages' policy lets no form lead to another site."""
    secret, onward = secrets.token_urlsafe(32), onward if ID.fullmatch(onward) else ""
    afresh = bool(sessions.read_cookie(request, _SIGNED_OUT))
    try:
        with _code_flow(request) as flow:
            response = RedirectResponse(flow.begin(secret, afresh=afresh), 303)
    except _REFUSALS as problem:
        return page(request, "sign_in.html", problem, onward=onward)
    sessions.set_cookie(request, response, _UNDER_WAY, f"{secret}.{onward}", _UNDER_WAY_S)
    return response


@router.get(CALLBACK)
def return_from_provider(request: Request, service: ServiceDep) -> Response:
    secret, _, onward = sessions.read_cookie(request, _UNDER_WAY).partition(".")
    try:
        with request.app.state.limits.signing_in(address_of(request)), _code_flow(request) as flow:
            principal, person = flow.finish(secret, request.query_params)
        _admit(request, principal, f"The account of {person}")
    except _REFUSALS as problem:
        response = page(request, "sign_in.html", problem, onward=onward)
        # So that the next try can be with another account.
        sessions.set_cookie(request, response, _SIGNED_OUT, "1", _SIGNED_OUT_S)
    else:
        response = _onward(request, onward)
        sessions.begin(service, principal, request, response, person)
        sessions.delete_cookie(response, _SIGNED_OUT)
    sessions.delete_cookie(response, _UNDER_WAY)
    return response


@router.post("/sign-out")
def sign_out(request: Request, service: ServiceDep, session: SignedIn, _: SignedForm) -> Response:
    response = _onward(request, "")
    sessions.end(service, session, response)
    if session.person:
        sessions.set_cookie(request, response, _SIGNED_OUT, "1", _SIGNED_OUT_S)
    return response


@contextmanager
def _code_flow(request: Request) -> Iterator[CodeFlow]:
    if (flow := request.app.state.code_flow) is None:
        raise NotFound("This service has no identity provider for its web page.")
    try:
        yield flow
    except CallFailed as error:
        log.warning("the identity provider cannot be used", extra={"cause": error})
        raise ProviderUnavailable(f"The identity provider cannot be used. {error}") from error


def _admit(request: Request, principal: Principal, who: str) -> None:
    request.app.state.limits.admit(principal)
    if principal.scopes.isdisjoint({Scope.READ, Scope.WRITE}):
        raise Forbidden(f"{who} has neither {Scope.READ} nor {Scope.WRITE}.")


def _onward(request: Request, assessment_id: str) -> Response:
    is_case = ID.fullmatch(assessment_id)
    return redirect(request, f"/assessments/{assessment_id}" if is_case else "/")
