"""Letting callers at the signal: the scope, the audit, and a bound on the work that they cause."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fastapi.concurrency import run_in_threadpool

from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.views import Row, result_of
from eegtriage.service.context import Service
from eegtriage.service.viewing import copies
from eegtriage.service.viewing.overview import Overview, overview
from eegtriage.service.viewing.preparing import prepare
from eegtriage.service.viewing.window import Window, WindowQuery, window
from eegtriage.service.work.rendering import Renderer

Value = TypeVar("Value")


class Viewer:
    def __init__(self, service: Service, renderer: Renderer) -> None:
        self._service, self._renderer = service, renderer
        # One of each at a time, however many people look: the other cores stay with the workers,
        # the other threads with uploads, and the other drawing process with reports.
        self._cutting, self._preparing = asyncio.Lock(), asyncio.Lock()

    async def overview(self, principal: Principal, assessment_id: str, file: int) -> Overview:
        def make(folder: Path, row: Row) -> Overview:
            return overview(folder, row.result and result_of(row), file)

        return await self._serve(principal, assessment_id, file, "overview", make)

    async def window(self, principal: Principal, assessment_id: str, query: WindowQuery) -> Window:
        detail = f"signal {query.start_s:g} to {query.start_s + query.seconds:g} s"
        return await self._serve(
            principal, assessment_id, query.file, detail, lambda folder, _: window(folder, query)
        )

    async def _serve(
        self,
        principal: Principal,
        assessment_id: str,
        file: int,
        detail: str,
        make: Callable[[Path, Row], Value],
    ) -> Value:
        principal.require(Scope.READ)
        service = self._service

        def from_copy() -> Value:
            row = find(service.database, assessment_id)
            made = make(copies.folder_of(service, row, file), row)
            audit.record(service.database, principal, "read", row.id, detail)
            return made

        async def in_turn() -> Value:
            async with self._cutting:
                return await run_in_threadpool(from_copy)

        with suppress(FileNotFoundError):
            return await in_turn()
        async with self._preparing:
            # Whoever held the lock may have made this very copy.
            with suppress(FileNotFoundError):
                return await in_turn()
            await self._renderer.run(prepare, assessment_id, file)
        return await in_turn()
