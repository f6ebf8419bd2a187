"""What all pages share: templates, the content security policy, and errors in plain words."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import ValidationError

from eegtriage.base.methods import default_method, methods
from eegtriage.model.base import Method
from eegtriage.recording import FORMAT_NAMES
from eegtriage.report import clinical, evidence, wording
from eegtriage.report.sections import case as about
from eegtriage.service import logs
from eegtriage.service.access.principal import Scope
from eegtriage.service.assessments.forms import MAX_NOTE_CHARACTERS
from eegtriage.service.assessments.lookup import ID
from eegtriage.service.context import Service
from eegtriage.service.problems import Problem, as_problem, invalid
from eegtriage.service.web.forms import check_origin
from eegtriage.service.web.sessions import SignedOut

POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

_TEMPLATES = Environment(
    loader=PackageLoader("eegtriage.service.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {
    "wording": wording,
    "evidence": evidence,
    "clinical": clinical,
    "about": about,
    "format_names": FORMAT_NAMES,
    "Scope": Scope,
    "max_note": MAX_NOTE_CHARACTERS,
    "enumerate": enumerate,
    "as_options": lambda *values: dict(zip(values, values, strict=True)),
    "DEFAULT_METHOD": default_method(),
    "NEED_AGE": [name for name, spec in methods().items() if spec.has_norms],
    "TAKE_POSTURES": [name for name, spec in methods().items() if spec.takes_postures],
}


def page(
    request: Request, template: str, problem: Problem | None = None, **values: object
) -> Response:
    session = getattr(request.state, "session", None)
    settings = request.app.state.service.settings
    content = _TEMPLATES.get_template(template).render(
        root=root_of(request),
        site_zone=settings.time_zone,
        # By the public name, since the provider sends the browser back there with its cookie.
        provider_url=settings.oidc_client_id and settings.public_url,
        session=session,
        scopes=session.principal.scopes if session else (),
        problem=problem and problem.details(logs.request_id.get()),
        **values,
    )
    response = HTMLResponse(content, headers={"Content-Security-Policy": POLICY})
    if problem is not None:
        request.scope["problem_code"] = problem.code
        response.status_code = problem.status
        response.headers.update(problem.headers)
    return response


def root_of(request: Request) -> str:
    """What every address starts with: the proxy's prefix, or nothing."""
    return str(request.scope.get("root_path", "")).rstrip("/")


def redirect(request: Request, path: str) -> Response:
    return RedirectResponse(root_of(request) + path, 303)


def wants_json(request: Request) -> bool:
    """The page's script does, so that a refusal leaves the form and its files in place."""
    return request.headers.get("accept") == "application/json"


def methods_on_offer(service: Service) -> dict[Method, str]:
    """Those that the service has a model for, in words; the default model's comes first."""
    models = service.catalog.models
    offered = [model.method for model in models]
    offered += (
        name
        for name, spec in methods().items()
        if spec.model is None or any(model.serves(name) for model in models)
    )
    return {method: wording.METHODS[method] for method in offered}


class PageRoute(APIRoute):
    """Checks the origin of every POST, and answers a failure with a page."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            try:
                if request.method == "POST":
                    check_origin(request)
                return await handle(request)
            except Exception as error:
                if not wants_json(request):
                    return _failure(request, error)
                if isinstance(error, ValidationError):
                    raise invalid(error) from None
                raise

        return guarded


def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, SignedOut):
        is_front_door = request.scope["route"].path == "/"
        onward = request.path_params.get("id", "")
        return page(request, "sign_in.html", None if is_front_door else error, onward=onward)
    problem = invalid(error) if isinstance(error, ValidationError) else as_problem(error)
    if problem.status >= 500:
        logs.log.error("request failed", exc_info=error)
    typed, onward = getattr(request.state, "typed", None), request.path_params.get("id", "")
    return page(
        request, "problem.html", problem, typed=typed, onward=ID.fullmatch(onward) and onward
    )
