"""Whether an upload now would be stored and scored, and if not, why."""

import asyncio
import time
from collections.abc import Callable
from typing import TypeAlias

from eegtriage.service.context import Service
from eegtriage.service.logs import log
from eegtriage.service.problems import as_problem
from eegtriage.service.work import roster

FRESH_S = 0.5
"""Anyone may ask, so askers share one look, which writes to the store."""

Faults: TypeAlias = dict[str, str | None]
"""For each part: None when it is fine, and else what there is to say about it."""


class Readiness:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._looking = asyncio.Lock()
        self._faults: Faults = {}
        self._seen_at = -float("inf")

    async def faults(self) -> Faults:
        async with self._looking:
            if time.monotonic() - self._seen_at > FRESH_S:
                # Not on the requests' threads, which an outage may be holding.
                faults, store = await asyncio.gather(
                    asyncio.to_thread(self._in_database),
                    asyncio.to_thread(_fault, self._service.store.check),
                )
                self._faults = {"database": None, "store": store} | faults
                self._seen_at = time.monotonic()
        return self._faults

    def _in_database(self) -> Faults:
        service = self._service
        faults: Faults = {"model": "", "workers": ""}

        def look() -> None:
            service.database.check()
            # This also puts them back into a database that was restored without them.
            faults["model"] = _fault(service.catalog.publish)
            faults["workers"] = roster.fault(service.database, service.settings.worker_silence_s)

        return {"database": _fault(look)} | faults


def _fault(action: Callable[[], None]) -> str | None:
    try:
        action()
    except Exception as error:
        cause = as_problem(error).detail
        log.warning("a readiness check failed", exc_info=error, extra={"cause": cause})
        return cause
    return None
