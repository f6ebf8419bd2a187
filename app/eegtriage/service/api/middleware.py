"""Around every request: its id, safe headers, errors as problems, one log line and the metrics."""

import re
import time
import uuid
from http import HTTPMethod

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from eegtriage.service import logs
from eegtriage.service.api.metrics import Metrics
from eegtriage.service.assessments.lookup import ID
from eegtriage.service.problems import (
    MEDIA_TYPE,
    MalformedRequest,
    MethodNotAllowed,
    NotFound,
    Problem,
    as_problem,
    invalid,
)

_SAFE_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}
_REQUEST_ID = re.compile(rf"{ID.pattern}|[0-9a-f]{{32}}", re.IGNORECASE)
"""A caller's own id is kept only in a form that cannot spell a name."""
_QUIET_ROUTES = ("/healthz", "/readyz", "/metrics")


class Envelope:
    def __init__(self, app: ASGIApp, metrics: Metrics, root_path: str) -> None:
        self._app, self._metrics, self._root_path = app, metrics, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if self._root_path:
            # The router takes a path with the prefix or without: a proxy may strip it, and a
            # health check comes past the proxy.
            scope["root_path"] = self._root_path
        if scope["method"] == "HEAD":
            # In a copy: the server goes by its own, and leaves the body out.
            scope = {**scope, "method": "GET"}
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else uuid.uuid4().hex
        logs.request_id.set(request_id)
        started, status = time.perf_counter(), 0

        async def send_stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                for name, value in {**_SAFE_HEADERS, "X-Request-ID": request_id}.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, receive, send_stamped)
        except Exception as error:
            problem = as_problem(error)
            if problem.status >= 500 and (problem is not error or error.__cause__):
                logs.log.error("request failed", exc_info=error, extra={"cause": problem})
            if not status:
                await _response(scope, problem)(scope, receive, send_stamped)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, duration_s: float) -> None:
        """By the route's template: a path or a query string may hold anything."""
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
        self._metrics.observe(method, route, status, duration_s)
        fields = {"method": method, "route": route, "status": status}
        if code := scope.get("problem_code"):
            fields["code"] = code
        if ID.fullmatch(given := str(scope.get("path_params", {}).get("id"))):
            fields["delivery_id" if "/deliveries/" in route else "assessment_id"] = given
        write = logs.log.debug if route in _QUIET_ROUTES and status == 200 else logs.log.info
        write("request", extra={**fields, "duration_ms": round(duration_s * 1000, 1)})


def _response(scope: Scope, problem: Problem) -> Response:
    scope["problem_code"] = problem.code
    body = problem.details(logs.request_id.get()).model_dump_json()
    return Response(body, problem.status, problem.headers, MEDIA_TYPE)


async def framework_error(request: Request, error: Exception) -> Response:
    """FastAPI's own refusals, as problems."""
    if isinstance(error, RequestValidationError):
        return _response(request.scope, invalid(error.errors()))
    assert isinstance(error, HTTPException)
    known = {404: NotFound("There is nothing at this path."), 405: MethodNotAllowed()}
    problem = known.get(error.status_code) or MalformedRequest(error.detail)
    problem.status = error.status_code
    response = _response(request.scope, problem)
    response.headers.update(error.headers or {})
    if error.status_code == MethodNotAllowed.status:
        # The router names the methods of only the first route that has this path.
        path = getattr(request.scope.get("route"), "path", None)
        if methods := request.app.openapi()["paths"].get(path):
            response.headers["Allow"] = ", ".join(methods).upper()
    return response
