"""Holding replies until assessments end. One query serves all who wait, and none holds a thread."""

import asyncio
import contextvars
from collections import defaultdict
from contextlib import suppress
from typing import Annotated

from fastapi import Query
from fastapi.concurrency import run_in_threadpool

from eegtriage.service.assessments.lookup import ID, unfinished_among
from eegtriage.service.logs import log
from eegtriage.service.storage.database import Database

MAX_WAIT_S = 300
POLL_S = 0.015
"""For each assessment awaited. With many waiting, their time goes to the queue, and the processor
is better spent on that."""
LONGEST_POLL_S = 0.2
_OUTAGE_POLL_S = 1.0

Wait = Annotated[
    float,
    Query(
        ge=0,
        allow_inf_nan=False,
        description=f"Seconds to hold the reply until the assessment ends, cut to {MAX_WAIT_S}.",
        examples=[30],
    ),
]


class Waiters:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._events: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._poller: asyncio.Task[None] | None = None
        self._is_closed = False

    async def wait(self, assessment_id: str, seconds: float) -> None:
        """Until it ends or is deleted, the time is up, or the service stops."""
        assessment_id = assessment_id.lower()
        if seconds <= 0 or self._is_closed or not ID.fullmatch(assessment_id):
            return
        event = asyncio.Event()
        self._events[assessment_id].add(event)
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll(), context=contextvars.Context())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(seconds, MAX_WAIT_S)):
                    await event.wait()
        finally:
            self._events[assessment_id].remove(event)
            if not self._events[assessment_id]:
                del self._events[assessment_id]

    def close(self) -> None:
        self._is_closed = True
        self._release(set(self._events))

    def _release(self, assessment_ids: set[str]) -> None:
        for assessment_id in assessment_ids & self._events.keys():
            for event in self._events[assessment_id]:
                event.set()

    async def _poll(self) -> None:
        while awaited := set(self._events):
            pause_s = min(POLL_S * len(awaited), LONGEST_POLL_S)
            try:
                unfinished = await run_in_threadpool(unfinished_among, self._database, awaited)
                self._release(awaited - unfinished)
            except Exception as error:
                log.warning("cannot see which assessments have ended", exc_info=error)
                pause_s = _OUTAGE_POLL_S
            await asyncio.sleep(pause_s)
