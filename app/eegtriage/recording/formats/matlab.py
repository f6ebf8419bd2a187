"""The few fields that we need from a MATLAB level 5 file.

SciPy's reader loads every field whole, with no bound on what it unpacks. This one seeks past
the rest and leaves a matrix on disk.
"""

import math
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.recording.formats.frames import Frames
from eegtriage.recording.limits import MAX_HEADER_BYTES
from eegtriage.recording.source import malformed
from eegtriage.recording.unpacking import Unpacker

Fields: TypeAlias = dict[str, Any]
"""Each is text, a number, a matrix, a list of Fields for a struct array, or None."""

_MOST_VARIABLES = 200
_MOST_ELEMENTS = 2_000_000

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STRUCT, _CHAR, _NUMERIC = 2, 4, range(6, 16)
_COMPLEX = 0x800
_DEEPEST = 2
"""EEG.chanlocs.labels"""


@dataclass(frozen=True)
class _Element:
    type: int
    start: int
    size: int

    @property
    def stop(self) -> int:
        return self.start + self.size


def load_level5(path: Path, wanted: Collection[str], unpacker: Unpacker) -> Fields:
    fields: Fields = {}
    with path.open("rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        parser = _Parser(path, file, order, wanted)
        for element in islice(parser.elements(128, path.stat().st_size), _MOST_VARIABLES):
            if element.type != _COMPRESSED:
                fields |= parser.variable(element)
                continue
            file.seek(element.start)
            inflated = unpacker.inflate(file, element.size)
            with inflated.open("rb") as plain:
                inner = _Parser(inflated, plain, order, wanted)
                fields |= inner.variable(next(inner.elements(0, inflated.stat().st_size)))
    return fields


class _Parser:
    def __init__(self, path: Path, file: IO[bytes], order: str, wanted: Collection[str]) -> None:
        self._path = path
        self._file = file
        self._order = order
        self._wanted = wanted
        self._seen = 0

    def elements(self, start: int, stop: int) -> Iterator[_Element]:
        while start + 8 <= stop:
            self._seen += 1
            if self._seen > _MOST_ELEMENTS:
                raise InputError("too_large", "The MATLAB file has too many fields or events.")
            self._file.seek(start)
            kind, size = struct.unpack(self._order + "II", self._file.read(8))
            # Up to four bytes of content share the eight of their tag.
            if kind >> 16:
                yield _Element(kind & 0xFFFF, start + 4, min(kind >> 16, 4))
                start += 8
                continue
            if start + 8 + size > stop:
                raise malformed("The MATLAB file is cut short or damaged.")
            yield _Element(kind, start + 8, size)
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def variable(self, element: _Element) -> Fields:
        if element.type != _MATRIX:
            raise malformed("The MATLAB file is damaged.")
        parts = self.elements(element.start, element.stop)
        _, _, name_part = next(parts), next(parts), next(parts)
        name = self._bytes(name_part).decode("latin-1")
        return {name: self._value(element, 0)} if name in self._wanted else {}

    def _value(self, element: _Element, depth: int) -> Any:
        if not element.size:
            return None
        parts = self.elements(element.start, element.stop)
        flags, shape, _ = int(self._array(next(parts))[0]), self._array(next(parts)), next(parts)
        count = math.prod(shape[:32].tolist())
        if count <= 0 or flags & _COMPLEX:
            return None
        if flags & 0xFF == _STRUCT and depth < _DEEPEST:
            return self._structs(parts, count, depth)
        if flags & 0xFF == _CHAR:
            text = next(parts)
            wide = "utf-16-le" if self._order == "<" else "utf-16-be"
            return self._bytes(text).decode(wide if text.type in (4, 17) else "utf-8", "replace")
        if flags & 0xFF not in _NUMERIC:
            return None
        values = next(parts)
        if count == 1:
            return float(self._array(values)[0])
        dtype, rows = self._dtype(values), int(shape[0])
        if values.size != count * dtype.itemsize:
            raise malformed("A matrix in the MATLAB file does not have its stated size.")
        return Frames(self._path, dtype, rows, count // rows, values.start)

    def _structs(self, parts: Iterator[_Element], count: int, depth: int) -> list[Fields]:
        width, table = int(self._array(next(parts))[0]), self._bytes(next(parts))
        names = [
            table[at : at + width].partition(b"\0")[0].decode("latin-1")
            for at in range(0, len(table), width)
        ]
        structs = []
        for _ in range(count if names else 0):
            members = [(name, next(parts)) for name in names]
            structs.append({n: self._value(e, depth + 1) for n, e in members if n in self._wanted})
        return structs

    def _dtype(self, element: _Element) -> np.dtype[Any]:
        return np.dtype(self._order + _NUMBERS[element.type])

    def _array(self, element: _Element) -> np.ndarray:
        return np.frombuffer(self._bytes(element), self._dtype(element))

    def _bytes(self, element: _Element) -> bytes:
        if element.size > MAX_HEADER_BYTES:
            raise InputError("too_large", "A text or a name in the MATLAB file is over 16 MiB.")
        self._file.seek(element.start)
        return self._file.read(element.size)
