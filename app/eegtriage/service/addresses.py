"""The addresses in the operator's settings. No error here quotes one: it may hold a password."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

_POSTGRES = "postgresql+psycopg"
_SEVERAL_HOSTS = re.compile(r"postgres(?:ql)?(?:\+\w+)?(://(?:[^@/]*@)?[^@/?]*,[^@/?]*(?:[/?].*)?)")


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def http_url(url: str) -> str:
    parts = _split(url)
    if parts is None or parts.scheme not in ("http", "https") or parts.fragment:
        raise ValueError("must be an https URL")
    return url


def is_private(url: str) -> bool:
    """Whether what is sent there is safe from those on the way."""
    return urlsplit(url).scheme in ("https", "tls") or is_loopback(url)


def trusted_url(url: str) -> str:
    """Signing keys and sign-ins in the clear could be swapped or stolen on the way."""
    if not is_private(http_url(url)):
        raise ValueError("must be an https URL")
    return url


def public_url(url: str) -> str:
    parts = urlsplit(trusted_url(url))
    if parts.query or "@" in parts.netloc or not re.fullmatch(r"(/\w[\w.~-]*)*/?", parts.path):
        raise ValueError("must be like https://HOST/eeg, with a plain path and nothing after it")
    return url.rstrip("/?#")


class Socket(NamedTuple):
    host: str
    port: int
    is_tls: bool


def socket_url(address: str) -> str:
    url = address if "://" in address else f"mllp://{address}"
    parts = _split(url)
    if parts is None or parts.scheme not in ("mllp", "tls") or not parts.port or parts.path:
        raise ValueError("must be HOST:PORT or tls://HOST:PORT")
    return url


def socket_of(url: str) -> Socket:
    parts = urlsplit(url)
    assert parts.hostname and parts.port
    return Socket(parts.hostname, parts.port, parts.scheme == "tls")


def _split(url: str) -> SplitResult | None:
    try:
        parts = urlsplit(url)
        is_whole = parts.hostname and parts.hostname.encode("idna") and parts.port != 0
    except ValueError:
        return None
    return parts if is_whole and url.isprintable() and " " not in url else None


def database_url(text: str) -> URL:
    if several := _SEVERAL_HOSTS.fullmatch(text):
        return _failover_url(f"postgresql{several[1]}")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise ValueError("is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername=_POSTGRES)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise ValueError("must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")
    return URL.create("sqlite", database=str(Path(str(url.database)).absolute()))


def _failover_url(text: str) -> URL:
    """libpq reads its own form. SQLAlchemy takes several hosts only in the query."""
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        options = {name: str(value) for name, value in conninfo_to_dict(text).items()}
    except ProgrammingError:
        raise ValueError("is not a database URL") from None
    ports = options.pop("port", "").split(",")
    if not all(re.fullmatch(r"[0-9]{0,5}", port) for port in ports):
        raise ValueError("has a port that is not a number")
    if any(ports):
        ports *= options["host"].count(",") + 1 if len(ports) == 1 else 1
        options["port"] = ",".join(ports)
    user, password, name = (options.pop(key, None) for key in ("user", "password", "dbname"))
    return URL.create(_POSTGRES, user, password, database=name, query=options)


def trusting(url: URL, ca_file: Path | None) -> URL:
    """Only where the operator asks for verification: a root would also tighten `require`."""
    mode = url.query.get("sslmode") or os.environ.get("PGSSLMODE")
    has_root = "sslrootcert" in url.query or "PGSSLROOTCERT" in os.environ
    is_verified = url.drivername == _POSTGRES and mode in ("verify-ca", "verify-full")
    if ca_file is None or has_root or not is_verified:
        return url
    return url.update_query_dict({"sslrootcert": str(ca_file)})


def shown(url: URL) -> str:
    """A database, as a message may name it."""
    place = {name: url.query[name] for name in ("host", "port") if name in url.query}
    bare = url.set(drivername=url.get_backend_name(), query={}).render_as_string()
    return bare + "".join(f", {name} {value}" for name, value in place.items())
