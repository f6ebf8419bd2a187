"""What the recorded outcomes add up to."""

from fastapi import APIRouter, Response

from eegtriage.service.api.dependencies import Administrator, Reader, ServiceDep
from eegtriage.service.api.openapi import GUARDED, binary, documented
from eegtriage.service.api.reports import attachment
from eegtriage.service.outcomes.cohort import export
from eegtriage.service.outcomes.performance import Performance, performance
from eegtriage.service.problems import StorageFull

router = APIRouter(tags=["cases"])

_AUDITED = documented(*GUARDED, StorageFull)


@router.get("/v1/performance", responses=_AUDITED)
def get_performance(principal: Reader, service: ServiceDep) -> Performance:
    """Each model's sensitivity, specificity and calibration against this site's outcomes."""
    return performance(service, principal)


@router.get(
    "/v1/cohort.zip", response_class=Response, responses=binary("application/zip") | _AUDITED
)
def get_cohort(principal: Administrator, service: ServiceDep) -> Response:
    """manifest.csv and the recordings that have an outcome, for `eegtriage train`.

    Subject ids are pseudonyms, but the files' headers may still identify people.
    """
    return attachment(export(service, principal))
