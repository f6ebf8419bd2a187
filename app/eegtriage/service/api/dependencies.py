"""What routes ask for by type: the service, and a caller with the scopes that they need."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import Depends, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from eegtriage.service.access.keys import authenticate_key, digest
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.api.metrics import briefly
from eegtriage.service.context import Service
from eegtriage.service.problems import DatabaseUnavailable, Unauthorized

_BEARER = HTTPBearer(
    scheme_name="bearer",
    description="An API key, or an access token from the configured OpenID Connect provider.",
    auto_error=False,
)
_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(service_of)]


def address_of(request: Request) -> str | None:
    """The client's own, where a trusted proxy has passed it on."""
    return request.client.host if request.client else None


def _authenticate(request: Request, secret: str) -> Principal:
    state = request.app.state
    is_token = state.provider is not None and secret.count(".") == 2
    if is_token and secret != state.service.settings.api_key:
        principal: Principal = state.provider.authenticate(secret)
        return principal
    return authenticate_key(state.service, secret)


async def _identify(request: Request, secret: str) -> Principal:
    return await run_in_threadpool(_authenticate, request, secret)


async def _identify_monitor(request: Request, secret: str) -> Principal:
    """Metrics matter most while the database is down, so the keys last seen in it then serve."""
    try:
        return await briefly(_authenticate, request, secret)
    except DatabaseUnavailable:
        principal: Principal | None = request.app.state.metrics.keys.get(digest(secret))
        if principal is None:
            raise
        return principal


def _needs(
    *scopes: Scope, identify: Callable[[Request, str], Awaitable[Principal]] = _identify
) -> Any:
    async def caller(request: Request, credentials: _Credentials) -> Principal:
        if credentials is None:
            raise Unauthorized
        limits, secret = request.app.state.limits, credentials.credentials
        with limits.signing_in(address_of(request), secret):
            principal = await identify(request, secret)
        limits.admit(principal)
        principal.require(*scopes)
        return principal

    return Security(caller, scopes=[scope.value for scope in scopes])


Reader = Annotated[Principal, _needs(Scope.READ)]
Writer = Annotated[Principal, _needs(Scope.WRITE)]
Rescorer = Annotated[Principal, _needs(Scope.READ, Scope.WRITE)]
Deleter = Annotated[Principal, _needs(Scope.DELETE)]
Monitor = Annotated[Principal, _needs(Scope.METRICS, identify=_identify_monitor)]
Auditor = Annotated[Principal, _needs(Scope.AUDIT)]
Administrator = Annotated[Principal, _needs(*Scope)]
