"""`eegtriage serve`: the API on a port, with supervised workers beside it."""

import gc
import signal
import socket
import tempfile
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from eegtriage.service.access.keys import SHORT_KEY, create_first_key
from eegtriage.service.api.app import create_app
from eegtriage.service.logs import log
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.work.supervisor import supervised

KEEP_ALIVE_S = 75
"""Longer than clients and proxies keep an idle connection, so they never reuse a closed one."""


class Server(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        settings: Settings = app.state.service.settings
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                ws="none",
                forwarded_allow_ips=list(settings.trusted_proxies),
                timeout_keep_alive=KEEP_ALIVE_S,
                timeout_graceful_shutdown=settings.drain_s,
            )
        )
        self._waiters = app.state.waiters

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Those who wait get the assessment as it stands; uploads under way may finish."""
        self._waiters.close()
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SetupError("cannot_listen", f"Cannot listen on {host}:{port}: {cause}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(
    settings: Settings, host: str, port: int, workers: int, show_key: Callable[[str], None]
) -> None:
    """Until SIGTERM or SIGINT. The port comes first, so a failed start uses up no first key."""
    with listen(host, port) as listener:
        app = create_app(settings)
        tempfile.tempdir = str(settings.scratch_dir)
        if key := create_first_key(app.state.service):
            show_key(key)
        if settings.api_key and len(settings.api_key) < SHORT_KEY:
            log.warning("EEGTRIAGE_API_KEY is short enough to guess")
        server = Server(app)
        # uvicorn raises the signal again once it has stopped, which would cut the drain short.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        app.openapi()
        # A full collection of all that is loaded would hold up every request for tens of ms.
        gc.freeze()
        address = f"[{host}]" if ":" in host else host
        url = f"http://{address}:{listener.getsockname()[1]}"
        log.info("listening", extra={"url": url, "data_dir": settings.data_dir, "workers": workers})
        with supervised(settings, workers):
            server.run([listener])
    log.info("stopped")
