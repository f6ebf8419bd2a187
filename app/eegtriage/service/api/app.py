"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from eegtriage.service import web
from eegtriage.service.access.code_flow import CodeFlow
from eegtriage.service.access.limits import Limits
from eegtriage.service.access.oidc import Provider
from eegtriage.service.api.lingering import Lingering
from eegtriage.service.api.metrics import Metrics
from eegtriage.service.api.middleware import Envelope, framework_error
from eegtriage.service.api.openapi import complete_document
from eegtriage.service.api.readiness import Readiness
from eegtriage.service.api.routes import (
    audit,
    cases,
    deliveries,
    models,
    operations,
    outcomes,
    results,
    signal,
    submissions,
    viewer,
)
from eegtriage.service.api.waiting import Waiters
from eegtriage.service.context import Service
from eegtriage.service.settings import Settings
from eegtriage.service.storage import deployment
from eegtriage.service.storage.schema import migrate
from eegtriage.service.viewing.viewer import Viewer
from eegtriage.service.work.housekeeping import housekeeping
from eegtriage.service.work.rendering import Renderer
from eegtriage.version import VERSION

_DESCRIPTION = """Upload a few minutes of resting, eyes-closed forehead EEG, and get a triage \
category with the evidence behind it.

This is not a cleared medical device, and a category is not advice. A result whose model has the \
evidence `demonstration` is not for patient care.

Errors are RFC 9457 problems with a stable `code`. Later releases may add fields to any response."""


def create_app(settings: Settings) -> FastAPI:
    """Migrate the database, load the models and build the API. It starts no workers."""
    migrate(settings)
    service = Service(settings)
    service.catalog.publish()
    deployment.publish(service)

    app = FastAPI(
        title="eegtriage",
        summary="Head-injury triage from forehead EEG",
        description=_DESCRIPTION,
        version=VERSION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # A route function's name is its operation id, and so part of the contract.
        generate_unique_id_function=lambda route: route.name,
        # Its spans and logs would carry query strings and exception messages.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    state = app.state
    state.service = service
    state.provider = Provider.of(settings)
    state.code_flow = CodeFlow.of(state.provider)
    state.limits = Limits(settings)
    state.waiters = Waiters(service.database)
    state.readiness = Readiness(service)
    state.renderer = Renderer(settings)
    state.viewer = Viewer(service, state.renderer)
    state.metrics = Metrics(service)

    app.add_middleware(Envelope, metrics=state.metrics, root_path=settings.root_path)
    app.add_middleware(Lingering)
    app.add_exception_handler(HTTPException, framework_error)
    app.add_exception_handler(RequestValidationError, framework_error)
    for routes in (
        submissions,
        results,
        cases,
        signal,
        outcomes,
        models,
        audit,
        deliveries,
        operations,
        viewer,
        web,
    ):
        app.include_router(routes.router)
    complete_document(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with closing(app.state.service) as service, closing(app.state.renderer), housekeeping(service):
        yield
