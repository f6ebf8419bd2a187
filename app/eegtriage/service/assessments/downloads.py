"""Uploads on their way out again, a block at a time."""

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from eegtriage.recording import endings_of
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.lookup import find, stored_files
from eegtriage.service.context import Service

_BLOCK_BYTES = 2**18


class Download(NamedTuple):
    name: str
    """Of our own making: an upload's name is never stored."""
    blocks: Iterator[bytes]


def original(service: Service, principal: Principal, assessment_id: str) -> Download:
    """Its bytes, or a zip of its parts."""
    principal.require(Scope.READ)
    row = find(service.database, assessment_id)
    with ExitStack() as stack:
        download = as_one(f"eegtriage-{row.id}", stack.enter_context(stored_files(service, row)))
        audit.record(service.database, principal, "read", row.id, "recording")
        return Download(download.name, _then_close(download.blocks, stack.pop_all()))


def as_one(stem: str, files: Sequence[Path]) -> Download:
    endings = endings_of(files)
    if len(files) == 1:
        return Download(stem + endings[0], blocks_of(files[0]))
    # Other programs pair a header with its data by their common stem.
    is_clear = len(set(endings)) == len(endings)
    parts = [
        Download(f"recording{'' if is_clear else f'-{number:02}'}{ending}", blocks_of(file))
        for number, (file, ending) in enumerate(zip(files, endings, strict=True), 1)
    ]
    return Download(f"{stem}.zip", zipped(parts))


def blocks_of(file: Path) -> Iterator[bytes]:
    with file.open("rb") as stream:
        yield from iter(partial(stream.read, _BLOCK_BYTES), b"")


def zipped(members: Iterable[Download]) -> Iterator[bytes]:
    """Every member is dated 1980, which says nothing of the patient."""
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member in members:
            with archive.open(member.name, "w") as entry:
                for block in member.blocks:
                    entry.write(block)
                    yield pipe.drain()
    yield pipe.drain()


def _then_close(blocks: Iterator[bytes], stack: ExitStack) -> Iterator[bytes]:
    with stack:
        yield from blocks


class _Pipe(io.BytesIO):
    """Since it cannot tell its position, ZipFile never goes back to what has been sent."""

    def tell(self) -> int:
        raise OSError

    def drain(self) -> bytes:
        sent = self.getvalue()
        self.seek(0)
        self.truncate()
        return sent
