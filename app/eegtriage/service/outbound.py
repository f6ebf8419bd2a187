"""Calls to other systems: each has one deadline, trusts the operator's CA, and names its failure.

A client's own timeouts are for each read, so a peer that trickles would outlast them. Calls
therefore run on an event loop of their own, where the whole of one can be cancelled.
"""

import asyncio
import os
import socket
import ssl
import threading
from collections.abc import Coroutine, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import httpx

from eegtriage.service.addresses import is_loopback
from eegtriage.version import VERSION

Value = TypeVar("Value")

MAX_REPLY_BYTES = 4 * 2**20
_starting = threading.Lock()


class CallFailed(Exception):
    """Its message is in our own words, and fit for the log."""


@cache
def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """The usual authorities, and the operator's beside them."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    if ca_file is not None:
        context.load_verify_locations(ca_file)
    return context


def within(deadline_s: float, call: Coroutine[Any, Any, Value]) -> Value:
    """From any thread. Raises CallFailed for whatever goes wrong on the network."""
    with _starting:
        loop = _loop(os.getpid())
    try:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(call, deadline_s), loop).result()
    except TimeoutError:
        raise CallFailed(f"There was no answer within {deadline_s:g} s.") from None
    except (OSError, httpx.HTTPError, httpx.InvalidURL) as error:
        raise CallFailed(network_cause(error)) from error


@cache
def _loop(_pid: int) -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="outbound", daemon=True).start()
    return loop


class Http:
    def __init__(self, ca_file: Path | None, deadline_s: float) -> None:
        self._ca_file, self._deadline_s = ca_file, deadline_s

    def request(self, method: str, url: str, **options: Any) -> httpx.Response:
        """Follows no redirect. A reply is cut at `MAX_REPLY_BYTES`."""
        return within(self._deadline_s, self._request(method, url, options))

    async def _request(self, method: str, url: str, options: dict[str, Any]) -> httpx.Response:
        async with (
            httpx.AsyncClient(
                verify=tls_context(self._ca_file),
                timeout=None,
                # What is sent in the clear to this machine must not leave it through a proxy.
                trust_env=not is_loopback(url),
                headers={"User-Agent": f"eegtriage/{VERSION}", "Accept-Encoding": "identity"},
            ) as client,
            client.stream(method, url, **options) as reply,
        ):
            body = bytearray()
            async for chunk in reply.aiter_bytes():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    break
        reply.headers.pop("content-encoding", None)
        return httpx.Response(
            reply.status_code, headers=reply.headers, content=bytes(body), request=reply.request
        )


def status_cause(reply: httpx.Response) -> str:
    answer = f"{reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}".strip()
    if reply.is_redirect:
        return f"It answered {answer}. No redirect is followed: give the final URL."
    return f"It answered {answer}."


def network_cause(error: BaseException) -> str:
    for each in causes(error):
        if isinstance(each, ssl.SSLCertVerificationError) and hasattr(each, "verify_message"):
            return (
                f"Its certificate is not trusted ({each.verify_message.rstrip('.')}). "
                "For a private CA, set EEGTRIAGE_CA_FILE."
            )
        if isinstance(each, ssl.SSLError) and getattr(each, "reason", None):
            return f"TLS failed ({each.reason}). Check that this port speaks TLS."
        if isinstance(each, socket.gaierror):
            return "Its host name cannot be resolved."
        if isinstance(each, ConnectionRefusedError):
            return "It refused the connection."
    return f"The connection failed ({type(error).__name__})."


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and those that led to it."""
    while error is not None:
        yield error
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        else:
            error = error.__cause__ or error.__context__
