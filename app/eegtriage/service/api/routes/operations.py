"""For those who run the service: health, readiness and metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from eegtriage.base.values import Frozen
from eegtriage.service.api.dependencies import Monitor
from eegtriage.service.api.openapi import GUARDED, documented
from eegtriage.service.problems import NotReady

router = APIRouter(tags=["operations"])


class Health(Frozen):
    status: Literal["ok"]


class Ready(Frozen):
    status: Literal["ready"]
    checks: dict[str, bool] = Field(
        examples=[{"database": True, "store": True, "model": True, "workers": True}]
    )


@router.get("/healthz")
async def get_health() -> Health:
    """The process answers. It asks nothing of the database, so an outage causes no restarts."""
    return Health(status="ok")


@router.get("/readyz", responses=documented(NotReady))
async def get_readiness(request: Request) -> Ready:
    """The database and the store take writes, the models are stored and a worker is warm."""
    faults = await request.app.state.readiness.faults()
    if failing := {name: cause for name, cause in faults.items() if cause is not None}:
        raise NotReady(
            " ".join([f"Not ready: {', '.join(failing)}.", *filter(None, failing.values())])
        )
    return Ready(status="ready", checks=dict.fromkeys(faults, True))


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(*GUARDED))
async def get_metrics(_: Monitor, request: Request) -> Response:
    """Prometheus metrics. Without the database it still answers, and says so."""
    return Response(
        await request.app.state.metrics.exposition(), media_type=CONTENT_TYPE_PLAIN_0_0_4
    )
