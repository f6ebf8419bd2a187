"""Reports and display copies are made in other processes, so that none slows or crashes the API."""

import asyncio
import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from typing import Any, Literal, TypeAlias, TypeVar

from eegtriage.service import logs
from eegtriage.service.assessments.lookup import find
from eegtriage.service.context import Service
from eegtriage.service.problems import InternalError, QueueFull, as_problem
from eegtriage.service.settings import Settings
from eegtriage.service.work.deadlines import limit_s

Format: TypeAlias = Literal["html", "page", "pdf"]
"""`page` is the HTML with links into the viewer, for /assessments/{id}."""
Value = TypeVar("Value")

PROCESSES = 2
"""The second starts only when it is needed: one long recording then holds up no other report."""
MAX_WAITING = 32
NICENESS = 5
"""Scoring comes first."""
_CONTEXT = multiprocessing.get_context("spawn")


class Renderer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.model_dump_json()
        self._pool: ProcessPoolExecutor | None = None
        self._waiting = 0

    async def render(self, assessment_id: str, format: Format) -> bytes:
        return await self.run(_draw, assessment_id, format)

    async def run(self, task: Callable[..., Value], assessment_id: str, *more: Any) -> Value:
        """`task(service, assessment_id, *more)`, for a function at the top of its module."""
        arguments = (assessment_id, *more)
        if self._waiting >= MAX_WAITING:
            raise QueueFull
        self._waiting += 1
        try:
            return await self._run(task, arguments)
        except BrokenProcessPool:
            # The process may have died while idle, or of another report.
            return await self._run(task, arguments)
        finally:
            self._waiting -= 1

    async def _run(self, task: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
        pool = self._pool = self._pool or ProcessPoolExecutor(
            PROCESSES, _CONTEXT, _start_process, (self._settings,)
        )
        call = partial(_guarded, self._settings, logs.request_id.get(), task, arguments)
        try:
            return await asyncio.wrap_future(pool.submit(call))
        except BrokenProcessPool:
            if self._pool is pool:
                self.close()
            raise

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
            self._pool = None


@cache
def _service(settings: str) -> Service:
    return Service(Settings.model_validate_json(settings))


def _start_process(settings: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    os.nice(NICENESS)
    parsed = _service(settings).settings
    logs.configure_logging(parsed.log_level)
    tempfile.tempdir = str(parsed.scratch_dir)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _draw(service: Service, assessment_id: str, format: Format) -> bytes:
    from eegtriage import report
    from eegtriage.service.assessments.cases import load_case

    case = load_case(service, assessment_id)
    if format == "pdf":
        return report.render_pdf(case)
    # With several postures, a time alone does not say which file it is in.
    has_links = format == "page" and len(case.result.postures or ()) < 2
    return report.render_html(case, viewer=f"{assessment_id}/eeg" if has_links else None).encode()


def _guarded(
    settings: str, request_id: str | None, task: Callable[..., Value], arguments: tuple[Any, ...]
) -> Value:
    service = _service(settings)
    logs.request_id.set(request_id)
    try:
        signal.alarm(limit_s(service.settings, find(service.database, arguments[0]).size_bytes))
        return task(service, *arguments)
    except Exception as error:
        problem = as_problem(error)
        if isinstance(problem, InternalError):
            logs.log.error("drawing failed", exc_info=error)
        raise problem from None
    finally:
        signal.alarm(0)
