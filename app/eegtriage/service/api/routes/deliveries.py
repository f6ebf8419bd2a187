"""Deliveries to the hospital's systems, for administrators."""

from typing import Annotated

from fastapi import APIRouter, Query

from eegtriage.service.api.dependencies import Administrator, ServiceDep
from eegtriage.service.api.openapi import GUARDED, documented
from eegtriage.service.delivery import records
from eegtriage.service.delivery.records import Delivery, DeliveryFilters, DeliveryPage
from eegtriage.service.problems import StorageFull

router = APIRouter(tags=["operations"])


@router.get("/v1/deliveries", responses=documented(*GUARDED))
def list_deliveries(
    principal: Administrator, service: ServiceDep, filters: Annotated[DeliveryFilters, Query()]
) -> DeliveryPage:
    """What was sent where, and why an attempt failed. Newest first."""
    return records.list_page(service, principal, filters)


@router.post(
    "/v1/deliveries/{id}/resend",
    status_code=202,
    responses=documented(*GUARDED, records.NoSuchDelivery, records.Superseded, StorageFull),
)
def resend_delivery(id: str, principal: Administrator, service: ServiceDep) -> Delivery:
    """Send it again now, under the same id."""
    return records.resend(service, principal, id)
