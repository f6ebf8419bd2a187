"""Zip, gzip and deflated data to scratch files, within a cap on their size.

A member's name is never used as a path.
"""

import gzip
import stat
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO

from eegtriage.base.errors import InputError
from eegtriage.recording import limits
from eegtriage.recording.formats.format import Part
from eegtriage.recording.source import malformed, unsupported

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b\x08"
_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_MOST_ENTRIES = 1000
"""With folders and litter."""

# EEG packs to a tenth at best. Only a flat recording goes further, and a small one should be read
# so that its electrodes can be called dead.
_MOST_RATIO = 100
_ANY_RATIO_BYTES = 128 * 2**20


class Unpacker:
    """Counts all that one recording unpacks against one allowance."""

    def __init__(self, scratch: Path, packed_bytes: int, limit_s: float) -> None:
        self._deadline = time.monotonic() + limit_s
        self._names = (scratch / f"unpacked{number}" for number in count())
        believable = max(_ANY_RATIO_BYTES, _MOST_RATIO * packed_bytes)
        self._left = self._allowance = min(limits.MAX_UNPACKED_BYTES, believable)

    def unpack(self, paths: Sequence[Path]) -> list[Part]:
        """Each path may be a zip, and each file, in a zip or not, may be gzipped."""
        parts = [part for path in paths for part in self._unzip(path)]
        limits.check_part_count(len(parts))
        parts = [self._gunzip(part) for part in parts]
        if any(_starts_with(part.path, (_GZIP,)) or _is_archive(part.path) for part in parts):
            raise unsupported("The archive holds another archive. Send the recording in one zip.")
        return parts

    def inflate(self, file: IO[bytes], size: int) -> Path:
        """Unpack the zlib stream in the next `size` bytes."""

        def chunks() -> Iterator[bytes]:
            stream = zlib.decompressobj()
            for start in range(0, size, limits.BLOCK_BYTES):
                packed = file.read(min(limits.BLOCK_BYTES, size - start))
                while not stream.eof and (chunk := stream.decompress(packed, limits.BLOCK_BYTES)):
                    yield chunk
                    packed = stream.unconsumed_tail
            if not stream.eof:
                raise malformed("The file is cut short inside its compressed data.")

        return self._store(chunks())

    def _unzip(self, path: Path) -> list[Part]:
        if not _is_archive(path):
            return [Part(path, path.absolute().as_posix())]
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_content(member)]
            limits.check_part_count(len(members))
            self._check(sum(member.file_size for member in members))
            return [Part(self._extract(archive, m), m.filename.replace("\\", "/")) for m in members]

    def _extract(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Path:
        if member.flag_bits & 1:
            raise unsupported("The zip is protected by a password. Send it without one.")
        # Python unpacks bzip2 and LZMA members without a bound on memory.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise unsupported("The zip uses an unusual compression. Pack it with plain Deflate.")
        with archive.open(member) as stream:
            return self._store(iter(partial(stream.read, limits.BLOCK_BYTES), b""))

    def _gunzip(self, part: Part) -> Part:
        if not _starts_with(part.path, (_GZIP,)):
            return part
        with gzip.open(part.path) as stream:
            path = self._store(iter(partial(stream.read, limits.BLOCK_BYTES), b""))
        return Part(path, part.known_as.removesuffix(".gz"))

    def _store(self, chunks: Iterable[bytes]) -> Path:
        path = next(self._names)
        with path.open("wb") as file:
            for chunk in chunks:
                self._check(len(chunk))
                self._left -= file.write(chunk)
        return path

    def _check(self, size: int) -> None:
        if time.monotonic() > self._deadline:
            raise InputError("too_large", "Unpacking takes too long. Send the files unpacked.")
        if size > self._left:
            raise InputError(
                "too_large",
                f"The file unpacks to over {self._allowance // 2**20} MiB, the limit for a "
                "packed file of its size.",
            )


def _starts_with(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(marks)


def _is_archive(path: Path) -> bool:
    """Workbooks and documents are zips too, but stay whole."""
    if not _starts_with(path, _ZIP):
        return False
    _check_directory(path)
    with zipfile.ZipFile(path) as archive:
        return {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _check_directory(path: Path) -> None:
    """ZipFile lists every entry before we could count them, so look at the list's size first."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2**16 - 128))
        tail = file.read()
    for mark, start, stop in ((b"PK\x05\x06", 12, 16), (b"PK\x06\x06", 40, 48)):
        size = tail[tail.rfind(mark) :][start:stop] if mark in tail else b""
        if size != b"\xff" * 4 and int.from_bytes(size, "little") > 256 * _MOST_ENTRIES:
            limits.check_part_count(_MOST_ENTRIES)


def _is_content(member: zipfile.ZipInfo) -> bool:
    steps = member.filename.replace("\\", "/").lower().split("/")
    litter = steps[-1].startswith(".") or any(step in _LITTER for step in steps)
    return member.file_size > 0 and not litter and not stat.S_ISLNK(member.external_attr >> 16)
