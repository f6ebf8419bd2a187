"""The destinations that the operator has set up. No request can name one."""

from collections.abc import Callable

from eegtriage.service.delivery.fhir import FhirServer
from eegtriage.service.delivery.message import Destination
from eegtriage.service.delivery.mllp import Hl7Listener
from eegtriage.service.delivery.webhook import Webhook
from eegtriage.service.settings import Settings

_KINDS: dict[str, Callable[[Settings], Destination]] = {
    "webhook": Webhook,
    "fhir": FhirServer,
    "hl7": Hl7Listener,
}


def open_destinations(settings: Settings) -> dict[str, Destination]:
    return {name: _KINDS[name](settings) for name in settings.destinations}
