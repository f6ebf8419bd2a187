"""HL7 v2 over MLLP: one connection for each message, which counts only once it is acknowledged."""

import asyncio
import re
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from eegtriage.service.addresses import socket_of
from eegtriage.service.delivery import hl7
from eegtriage.service.delivery.message import Message, Refused
from eegtriage.service.outbound import CallFailed, tls_context, within
from eegtriage.service.settings import Settings

_START, _END = b"\x0b", b"\x1c\r"
_ACCEPTED = ("AA", "CA")
_REFUSALS = {
    "AE": "an error in the message",
    "CR": "a type, version or processing id that it does not take",
    "AR": "a rejection",
    "CE": "a failure to store it",
}
_FINAL = ("AE", "CR")
"""These are about the message itself. The other two may be a system that is down."""


class Hl7Listener:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._socket = settings, socket_of(str(settings.mllp_address))

    def send(self, message: Message) -> None:
        self._send(message.id, hl7.oru(self._settings, message))

    def send_test(self) -> None:
        message_id = str(uuid.uuid4())
        self._send(message_id, hl7.trial(self._settings, message_id))

    def check(self) -> None:
        async def connect() -> None:
            async with self._connection():
                pass

        within(self._settings.delivery_timeout_s, connect())

    def _send(self, message_id: str, text: str) -> None:
        answer = within(self._settings.delivery_timeout_s, self._exchange(text.encode()))
        check_acknowledgement(answer, hl7.control_id(message_id))

    async def _exchange(self, message: bytes) -> str:
        async with self._connection() as (reader, writer):
            writer.write(_START + message + _END)
            try:
                frame = await reader.readuntil(_END)
            except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
                raise CallFailed("It sent no whole acknowledgement.") from None
        return frame.removesuffix(_END).rpartition(_START)[2].decode(errors="replace")

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
        host, port, is_tls = self._socket
        context = tls_context(self._settings.ca_file) if is_tls else None
        reader, writer = await asyncio.open_connection(host, port, ssl=context)
        try:
            yield reader, writer
        finally:
            writer.close()


def check_acknowledgement(answer: str, control_id: str) -> None:
    """Raises Refused. The answer names its own field separator."""
    separator = answer[3:4] if answer.startswith("MSH") else ""
    segments = [line.split(separator or "|") for line in re.split(r"[\r\n]+", answer)]
    found = next((fields for fields in segments if fields[0] == "MSA"), None)
    if found is None:
        raise Refused("Its answer is not an HL7 acknowledgement.")
    _, code, acknowledged, text, *_ = (field.strip() for field in (*found, "", "", ""))
    errors = (field for fields in segments if fields[0] == "ERR" for field in fields[1:])
    words = " ".join(filter(None, (text, *errors)))
    # A receiver that could not parse the message cannot quote its id.
    if acknowledged != control_id and (acknowledged or code in _ACCEPTED):
        raise Refused("It acknowledged another message.", words)
    if code in _REFUSALS:
        raise Refused(f"It answered {code}: {_REFUSALS[code]}.", words, is_final=code in _FINAL)
    if code not in _ACCEPTED:
        raise Refused("It answered with an unknown acknowledgement code.", code)
