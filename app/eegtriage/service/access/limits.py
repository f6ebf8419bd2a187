"""Rate limits, counted by the minute in each API process."""

import hmac
import ipaddress
import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from eegtriage.service.access.keys import SHORT_KEY, digest
from eegtriage.service.access.principal import Principal
from eegtriage.service.problems import RateLimited, Unauthorized
from eegtriage.service.settings import Settings

WINDOW_S = 60


class _Window:
    """All counts start again together, so none outlives its minute in memory."""

    def __init__(self, limit: int, refusal: str) -> None:
        self._limit, self._refusal = limit, refusal.format(limit)
        self._counts: Counter[str] = Counter()
        self._ends_at = -math.inf
        self._lock = threading.Lock()

    def count(self, who: str, *, add: bool = True) -> None:
        with self._lock:
            now = time.monotonic()
            if now >= self._ends_at:
                self._counts.clear()
                self._ends_at = now + WINDOW_S
            if self._counts[who] >= self._limit:
                raise RateLimited.until(math.ceil(self._ends_at - now), self._refusal)
            self._counts[who] += add


class Limits:
    def __init__(self, settings: Settings) -> None:
        self._requests = _Window(
            settings.requests_per_minute, "This caller has made {:,} requests within a minute."
        )
        self._failures = _Window(
            settings.failed_sign_ins_per_minute,
            "Signing in from this address has failed {:,} times within a minute.",
        )
        key = settings.api_key
        self._guessable = digest(key) if key and len(key) < SHORT_KEY else ""

    def admit(self, principal: Principal) -> None:
        self._requests.count(principal.name)

    @contextmanager
    def signing_in(self, address: str | None, secret: str = "") -> Iterator[None]:
        """Count a failure in the block against the address.

        A whole hospital may share one address, so a right key passes whatever failed beside it.
        The exception is one short enough to guess: it must look like any other guess.
        """
        who = _network(address or "")
        if self._guessable and hmac.compare_digest(digest(secret), self._guessable):
            self._failures.count(who, add=False)
        try:
            yield
        except Unauthorized:
            self._failures.count(who)
            raise


def _network(address: str) -> str:
    """One IPv6 machine can choose among all the addresses of its /64."""
    with suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return str(parsed.ipv4_mapped or ipaddress.IPv6Network((parsed, 64), strict=False))
    return address
