"""FIF raw files, whole or split. Splits are ordered by their first sample, never by name.

MNE opens the next split that a file names, or else loads every channel; this reads the tags.
"""

import json
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from enum import IntEnum
from itertools import pairwise, repeat
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.recording import limits
from eegtriage.recording.dates import age_at
from eegtriage.recording.encodings import decode
from eegtriage.recording.formats.format import Bundle, Format, Part, Role
from eegtriage.recording.formats.frames import Frames, timed
from eegtriage.recording.source import (
    Block,
    Channel,
    Note,
    Passband,
    Source,
    cut_short,
    malformed,
    unsupported,
)


class _Tag(IntEnum):
    BLOCK_START = 104
    BLOCK_END = 105
    REF_ROLE = 115
    SFREQ = 201
    CH_INFO = 203
    MEAS_DATE = 204
    COMMENT = 206
    FIRST_SAMPLE = 208
    LOWPASS = 219
    BAD_CHANNELS = 220
    HIGHPASS = 223
    DATA_BUFFER = 300
    DATA_SKIP = 301
    BIRTH_DAY = 404
    NAME_LIST = 3507
    ONSETS = 3568
    ENDS = 3569
    MARKED_CHANNELS = 3801


_MEAS_INFO, _SUBJECT, _REF, _BADS, _ANNOTATIONS = 101, 106, 118, 359, 3810
_JULIAN_DAY_0 = 1_721_425
"""Of the day before the first of the year 1."""
_RAW_BLOCKS = (102, 112, 119)
_PREVIOUS_FILE, _NEXT_FILE = 1, 2
_VOLTS = 107
_TYPES = {2: ">i2", 16: ">i2", 3: ">i4", 4: ">f4", 5: ">f8"}
_CH_INFO = struct.Struct(">12x2f52xi4x16s")
_MOST_TAGS = 500_000


@dataclass
class _Split:
    """One file, filled in tag by tag."""

    path: Path
    rate_hz: float = 0.0
    channels: list[tuple[str, str, float]] = field(default_factory=list)
    runs: list[tuple[int, list[Frames]]] = field(default_factory=list)
    """The first sample and the buffers of each stretch between skips."""
    next_sample: int = 0
    skip: int = 0
    roles: set[int] = field(default_factory=set)
    said: dict[tuple[int, int], bytes] = field(default_factory=dict)
    """The other known tags, by block and tag."""
    whole: bool = False

    def take(self, block: int, tag: int, content: bytes) -> None:
        if (block, tag) == (_MEAS_INFO, _Tag.SFREQ):
            (self.rate_hz,) = struct.unpack(">f", content)
        elif (block, tag) == (_MEAS_INFO, _Tag.CH_INFO):
            span, calibration, unit, name = _CH_INFO.unpack(content)
            label = name.partition(b"\0")[0].decode(errors="replace")
            self.channels.append((label, "V" if unit == _VOLTS else "", span * calibration))
            limits.check_channel_count(len(self.channels))
        elif block in _RAW_BLOCKS and tag == _Tag.FIRST_SAMPLE:
            self.next_sample = _integer(content)
        elif block in _RAW_BLOCKS and tag == _Tag.DATA_SKIP:
            self.skip += max(0, _integer(content))
        elif (block, tag) == (_REF, _Tag.REF_ROLE):
            self.roles.add(_integer(content))
        else:
            self.said[block, tag] = content

    def numbers(self, block: int, tag: int, dtype: str) -> list[Any]:
        values: list[Any] = np.frombuffer(self.said.get((block, tag), b""), dtype).tolist()
        return values

    def names(self, block: int, tag: int) -> list[str]:
        text = decode(self.said.get((block, tag), b""))
        return [name.replace("{COLON}", ":") for name in text.split(":")]

    def add_buffer(self, kind: int, start: int, size: int) -> None:
        dtype = np.dtype(_TYPES.get(kind, "V1"))
        if kind not in _TYPES or not self.channels or size % (len(self.channels) * dtype.itemsize):
            raise malformed("A FIF data buffer does not hold real samples of the listed channels.")
        length = size // (len(self.channels) * dtype.itemsize)
        if self.skip or not self.runs:
            self.next_sample += self.skip * length
            self.runs.append((self.next_sample, []))
        self.runs[-1][1].append(Frames(self.path, dtype, len(self.channels), length, start))
        self.next_sample += length
        self.skip = 0


def _is_fif(part: Part) -> bool:
    return part.head.startswith(struct.pack(">3i", 100, 31, 20))


def _open(bundle: Bundle) -> Source:
    splits = sorted((_scan(part.path) for part in bundle.all(_FILES)), key=lambda s: s.runs[0][0])
    first, last = splits[0], splits[-1]
    for before, after in pairwise(splits):
        alike = (after.channels, after.rate_hz) == (first.channels, first.rate_hz)
        if not alike or _PREVIOUS_FILE not in after.roles or after.runs[0][0] < before.next_sample:
            raise InputError("several_recordings", "The FIF files are not parts of one recording.")
    if not first.rate_hz > 0:
        raise malformed("The FIF file states no sampling rate.")
    held_s = sum(b.length for s in splits for _, run in s.runs for b in run) / first.rate_hz
    whole = last.whole and _NEXT_FILE not in last.roles and _PREVIOUS_FILE not in first.roles
    cutoffs = (first.numbers(_MEAS_INFO, tag, ">f4") for tag in (_Tag.HIGHPASS, _Tag.LOWPASS))
    passband = Passband.stated(*(next(iter(values), None) for values in cutoffs))
    bad = {
        *first.names(_BADS, _Tag.NAME_LIST),
        *first.numbers(_MEAS_INFO, _Tag.BAD_CHANNELS, ">i4"),
    }
    started_at, age = _start_and_age(first)
    return Source(
        format="FIF",
        channels=[
            Channel(label, unit, first.rate_hz, gain, passband=passband, bad=bool({label, n} & bad))
            for n, (label, unit, gain) in enumerate(first.channels, 1)
        ],
        blocks=lambda needed: _blocks(splits, needed),
        duration_s=held_s,
        notices=[] if whole else [cut_short(held_s)],
        notes=lambda: (n for s in splits for n in _notes(s, first.runs[0][0] / first.rate_hz)),
        started_at=started_at,
        age=age,
    )


def _start_and_age(split: _Split) -> tuple[datetime | None, float | None]:
    start = birth = None
    with suppress(IndexError, ValueError, OverflowError):
        seconds = split.numbers(_MEAS_INFO, _Tag.MEAS_DATE, ">i4")[0]
        start = datetime.fromtimestamp(seconds + split.runs[0][0] / split.rate_hz, UTC)
        birth = date.fromordinal(split.numbers(_SUBJECT, _Tag.BIRTH_DAY, ">i4")[0] - _JULIAN_DAY_0)
    return start, age_at(birth, start)


def _notes(split: _Split, origin_s: float) -> Iterator[Note]:
    """Their times count from the measurement's start, which a cropped file has lost."""
    onsets_s, ends_s = (split.numbers(_ANNOTATIONS, tag, ">f4") for tag in (_Tag.ONSETS, _Tag.ENDS))
    channels = json.loads(split.said.get((_ANNOTATIONS, _Tag.MARKED_CHANNELS), b"[]"))
    for onset_s, end_s, text, labels in zip(
        onsets_s,
        ends_s or onsets_s,
        split.names(_ANNOTATIONS, _Tag.COMMENT),
        channels or repeat(()),
        strict=False,
    ):
        yield Note(onset_s - origin_s, end_s - onset_s, (text,), tuple(map(str, labels)))


def _integer(content: bytes) -> int:
    return int.from_bytes(content[:4], signed=True)


def _tags(file: IO[bytes], file_bytes: int) -> Iterator[tuple[int, int, int]]:
    """The kind, type and size of each whole tag, with the file at its content."""
    at = 0
    for _ in range(_MOST_TAGS):
        if at + 16 > file_bytes:
            return
        file.seek(at)
        tag, kind, size, following = struct.unpack(">4i", file.read(16))
        if size < 0 or 0 < following <= at:
            raise malformed("The FIF file's tags are damaged.")
        if at + 16 + size > file_bytes:
            return
        yield tag, kind, size
        at = file_bytes if following < 0 else following or at + 16 + size
    raise InputError("too_large", f"The FIF file has over {_MOST_TAGS} tags.")


def _scan(path: Path) -> _Split:
    split, blocks = _Split(path), [0]
    known = set(_Tag)
    with path.open("rb") as file:
        for tag, kind, size in _tags(file, path.stat().st_size):
            if tag == _Tag.DATA_BUFFER and blocks[-1] in _RAW_BLOCKS:
                split.add_buffer(kind, file.tell(), size)
            elif tag == _Tag.BLOCK_START:
                blocks.append(_integer(file.read(4)))
            elif tag == _Tag.BLOCK_END and len(blocks) > 1:
                split.whole |= blocks.pop() in _RAW_BLOCKS
            elif tag in known and size <= limits.MAX_HEADER_BYTES:
                split.take(blocks[-1], tag, file.read(size))
    if not split.runs:
        raise unsupported(
            "The FIF file holds no continuous recording: only epochs, averages or a header."
        )
    return split


def _blocks(splits: Sequence[_Split], needed: Sequence[int]) -> Iterator[Block]:
    rate_hz, origin = splits[0].rate_hz, splits[0].runs[0][0]
    runs: list[tuple[int, list[Frames]]] = []
    expected = None
    for split in splits:
        for start, buffers in split.runs:
            if start != expected:
                runs.append((start - origin, []))
            runs[-1][1].extend(buffers)
            expected = start + sum(buffer.length for buffer in buffers)
    for start, buffers in runs:
        yield from timed((rows for b in buffers for rows in b.read(needed)), rate_hz, start)


_FILES = Role((".fif",), _is_fif, many=True)
FORMAT = Format("FIF", (_FILES,), _open)
