"""Connections to PostgreSQL's primary, on which neither end waits for ever for the other."""

import select
import time
from typing import Any, TypeVar

import psycopg
import sqlalchemy as sa
from psycopg import pq
from psycopg.abc import PQGen

from eegtriage.base.text import printable_lines

Value = TypeVar("Value")

_DEFAULTS: dict[str, Any] = {
    "application_name": "eegtriage",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    # Of several hosts, or a name's several addresses, libpq would take a standby too.
    "target_session_attrs": "read-write",
    # A server that vanishes without closing its sockets is noticed in seconds, not hours.
    "keepalives_idle": "10",
    "keepalives_interval": "3",
    "tcp_user_timeout": "20000",
}
_FRESH_S = 1.0
_NOT_YET_WORDS = ("the database system is", "too many clients", "remaining connection slots")


class _Connection(psycopg.Connection[Any]):
    patience_s: float | None = None
    heard_at = 0.0

    def wait(self, gen: PQGen[Value], interval: float = 0.1, timeout: float | None = None) -> Value:
        """A stalled server's kernel still answers TCP, so only a clock here can notice it."""
        try:
            value = super().wait(gen, interval, self.patience_s if timeout is None else timeout)
        except psycopg.OperationalError:
            if self.pgconn.transaction_status == pq.TransactionStatus.ACTIVE:
                self.close()
            raise
        self.heard_at = time.monotonic()
        return value


def connect(
    patience_s: float | None, _: object, __: object, arguments: list[Any], options: dict[str, Any]
) -> psycopg.Connection[Any]:
    """For SQLAlchemy's `do_connect` event."""
    connection = _Connection.connect(*arguments, **_DEFAULTS | options)
    connection.patience_s = patience_s
    # Our locks assume that each statement sees the latest commit, and our 202 that a commit is on
    # the disk. A server's defaults may say otherwise.
    settings = [
        "SET default_transaction_isolation = 'read committed'",
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'",
    ]
    if patience_s is not None:
        # Or a machine that vanishes inside a transaction keeps its locks for hours.
        settings.append(f"SET idle_in_transaction_session_timeout = {patience_s * 1000:.0f}")
    connection.execute(";".join(settings))
    connection.commit()
    return connection


def check_alive(dialect: sa.Dialect, connection: Any, *_: object) -> None:
    """For `checkout`. A server that has just answered, and has not hung up, needs no ping."""
    try:
        hang_up = select.poll()
        hang_up.register(connection.fileno(), select.POLLIN)
        if time.monotonic() - connection.heard_at > _FRESH_S or hang_up.poll(0):
            dialect.do_ping(connection)
    except psycopg.OperationalError as error:
        raise sa.exc.InvalidatePoolError from error


def leave_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """For `handle_error`. A demoted primary keeps its connections, so the pool must drop them."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True


def with_defaults(url: sa.URL) -> str:
    """For a library that makes its own connections."""
    return url.set(query={**_DEFAULTS, **url.query}).render_as_string(hide_password=False)


def is_refusal(error: BaseException | None) -> bool:
    """Whether a server is up and turns this user, password or name away, so waiting is no use."""
    reasons = [line for line in str(error).splitlines() if "FATAL:" in line or "fe_send" in line]
    return any(not any(words in line for words in _NOT_YET_WORDS) for line in reasons)


def cause(error: BaseException | None) -> str:
    """For the operator, of a failure to connect or to migrate. With several hosts, each one's."""
    first, *rest = str(error).splitlines() or [type(error).__name__]
    return printable_lines(
        " ".join([line for line in rest if line.startswith("- host")] or [first])
    )
