"""Streaming a multipart upload to disk. The names that the caller gave its files are dropped."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from eegtriage.recording.limits import check_part_count
from eegtriage.service.api.body import chunks, declared_bytes
from eegtriage.service.assessments.uploads import Part, Upload
from eegtriage.service.context import Service
from eegtriage.service.problems import (
    InvalidRequest,
    MalformedRequest,
    TooLarge,
    UnsupportedMediaType,
)

FILE_FIELD = "file"
MAX_FIELD_BYTES = 64 * 2**10
"""Room for a map of 512 channels."""
MAX_FORM_PARTS = 700
_BATCH_BYTES = 2 * 2**20
"""Handed to a thread at a time: few hand-overs, little memory, and no disk wait in the loop."""


@asynccontextmanager
async def receive_upload(request: Request, service: Service) -> AsyncIterator[Upload]:
    """Call it once the caller is known. Files that the block does not store are removed."""
    media_type, options = parse_options_header(request.headers.get("content-type"))
    if media_type.lower() != b"multipart/form-data":
        raise UnsupportedMediaType("Send multipart/form-data, with the recording in `file`.")
    limit_bytes = service.settings.max_upload_bytes
    service.store.check_room(declared_bytes(request, limit_bytes))
    with (
        service.store.workspace() as folder,
        closing(_Receiver(service, Path(folder), options.get(b"boundary", b""))) as receiver,
    ):
        batch: list[bytes] = []
        size_bytes = 0
        async for chunk in chunks(request, limit_bytes):
            batch.append(chunk)
            size_bytes += len(chunk)
            if size_bytes >= _BATCH_BYTES:
                await run_in_threadpool(receiver.feed, batch)
                batch, size_bytes = [], 0
        await run_in_threadpool(receiver.feed, batch)
        if not receiver.has_ended:
            raise MalformedRequest("The multipart body ends before its closing boundary.")
        yield receiver.upload


class _Receiver:
    def __init__(self, service: Service, folder: Path, boundary: bytes) -> None:
        self.upload = Upload()
        self.has_ended = False
        self._store, self._folder = service.store, folder
        self._seen = 0
        self._header = bytearray()
        self._disposition: dict[bytes, bytes] = {}
        self._name = ""
        self._sink: BinaryIO = BytesIO()
        self._hash = hashlib.sha256()
        if not 0 < len(boundary) <= 200:
            raise MalformedRequest("The Content-Type has no usable multipart boundary.")
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._on_header_bytes,
                "on_header_value": self._on_header_value,
                "on_header_end": self._on_header_end,
                "on_headers_finished": self._on_part_start,
                "on_part_data": self._on_data,
                "on_part_end": self._on_part_end,
                "on_end": self._on_end,
            },
        )

    def feed(self, batch: list[bytes]) -> None:
        self._store.check_room()
        try:
            for chunk in batch:
                self._parser.write(chunk)
        except FormParserError:
            raise MalformedRequest("The body is not well-formed multipart/form-data.") from None
        except UnicodeDecodeError:
            raise InvalidRequest("Fields and their names must be UTF-8 text.") from None

    def close(self) -> None:
        with suppress(OSError):
            self._sink.close()

    @property
    def _path(self) -> Path:
        return self._folder / str(len(self.upload.parts))

    def _on_header_bytes(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        if b":" not in self._header:
            self._header += b":"
        self._header += data[start:end]

    def _on_header_end(self) -> None:
        name, _, value = bytes(self._header).partition(b":")
        if name.lower() == b"content-disposition":
            self._disposition = parse_options_header(value)[1]
        self._header.clear()

    def _on_part_start(self) -> None:
        self._seen += 1
        if self._seen > MAX_FORM_PARTS:
            raise TooLarge(f"The form has over {MAX_FORM_PARTS} parts.")
        if not self._disposition.get(b"name"):
            raise MalformedRequest("A part of the form has no name.")
        self._name = self._disposition[b"name"].decode()
        if self._name == FILE_FIELD:
            check_part_count(len(self.upload.parts) + 1)
            self._sink, self._hash = self._path.open("wb"), hashlib.sha256()
        else:
            self._sink = BytesIO()

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        piece = memoryview(data)[start:end]
        self._sink.write(piece)
        if self._name == FILE_FIELD:
            self._hash.update(piece)
        elif self._sink.tell() > MAX_FIELD_BYTES:
            raise InvalidRequest(
                f"{self._name[:40]}: The field is too long. A recording goes in `{FILE_FIELD}`."
            )

    def _on_part_end(self) -> None:
        size_bytes = self._sink.tell()
        if isinstance(self._sink, BytesIO):
            # A field that was filled from a file may start with a byte-order mark.
            text = self._sink.getvalue().decode("utf-8-sig")
            self.upload.fields.setdefault(self._name, []).append(text)
        # A browser sends a file input that was left empty as a part without name or bytes.
        elif size_bytes or self._disposition.get(b"filename"):
            self.upload.parts.append(Part(self._path, self._hash.hexdigest(), size_bytes))
        self._sink.close()
        self._disposition = {}

    def _on_end(self) -> None:
        self.has_ended = True
