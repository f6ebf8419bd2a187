"""EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003)."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.base.values import FloatArray, Notice
from eegtriage.recording.damage import check_not_shifted
from eegtriage.recording.filters import parse_filters
from eegtriage.recording.formats import edf_plus
from eegtriage.recording.formats.format import Bundle, Format, Part, Role
from eegtriage.recording.limits import BLOCK_BYTES, check_channel_count
from eegtriage.recording.source import Block, Channel, Note, Samples, Source, cut_short, malformed
from eegtriage.recording.tables import decode, parse_number

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ONSET = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)[\x14\x15]")
_COUNTS = re.compile(rb"[ -~\0]{16}[ \0]*[+-]?\d+[ \0]*|[ -~]{0,19}")
"""The header's last fields, or what is left of them; samples and tables do not look like this."""
_MAX_RECORD_BYTES = 128 * 2**20
_ONSET_SLACK_S = 0.002
"""Writers round onsets, often to milliseconds."""


@dataclass(frozen=True)
class _Layout:
    path: Path
    header_bytes: int
    sample_bytes: int
    record_bytes: int
    records: int
    record_s: float
    columns: list[slice]
    """Each signal's bytes in a record."""
    annotations: list[slice]
    status: slice | None
    """BioSemi's channel of trigger and status bits."""
    discontinuous: bool


def _is_edf(part: Part) -> bool:
    head = part.head
    if head.startswith(b"\xffBIOSEMI"):
        return True
    return (
        len(head) > 8 and head[:8].strip(b" \0") == b"0" and bool(_COUNTS.fullmatch(head[236:256]))
    )


def _open(bundle: Bundle) -> Source:
    path = bundle.lead.path
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256:
            raise malformed("The file ends inside its EDF header.")
        count = _whole(head[252:], "number of signals")
        check_channel_count(count - 1)  # one may hold annotations
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise malformed(f"The file ends inside its EDF header, which lists {count} signals.")
    header_bytes = 256 * (count + 1)
    if parse_number(_text(head[184:192])) not in (header_bytes, None):
        raise malformed(f"The EDF header's stated size does not fit its {count} signals.")
    labels, _, units, *ranges, filters, sizes, _ = (
        [table[start * count + i * width :][:width] for i in range(count)]
        for start, width in zip(accumulate(_FIELD_WIDTHS, initial=0), _FIELD_WIDTHS, strict=False)
    )
    variant = head[192:197].upper()
    bdf = head[0] == 0xFF or variant.startswith((b"24BIT", b"BDF"))
    sample_bytes = 3 if bdf else 2
    samples = [_whole(size, "samples per record") for size in sizes]
    edges = list(accumulate((size * sample_bytes for size in samples), initial=0))
    columns = [slice(*pair) for pair in pairwise(edges)]
    names = list(map(_text, labels))
    notes = [i for i in range(count) if names[i].lower().endswith("df annotations")]
    signals = [i for i in range(count) if i not in notes]
    record_s = parse_number(_text(head[244:252])) or 0.0
    if signals and record_s <= 0:
        raise malformed(f"The EDF record duration is '{excerpt(_text(head[244:252]))}'.")
    if edges[-1] > _MAX_RECORD_BYTES:
        raise InputError("too_large", "The header claims data records of over 128 MiB each.")

    held, spare = divmod(path.stat().st_size - header_bytes, edges[-1] or 1)
    promised = max(int(parse_number(_text(head[236:244])) or 0), 0)
    layout = _Layout(
        path=path,
        header_bytes=header_bytes,
        sample_bytes=sample_bytes,
        record_bytes=edges[-1],
        records=min(held, promised or held),
        record_s=record_s,
        columns=[columns[i] for i in signals],
        annotations=[columns[i] for i in notes],
        status=next((columns[i] for i in signals if bdf and names[i].lower() == "status"), None),
        discontinuous=variant.endswith(b"+D"),
    )
    if signals and not layout.records:
        raise InputError("no_samples", "The file is cut short: it holds no whole data record.")
    if layout.discontinuous and not notes:
        raise malformed("The file is marked discontinuous, but has no record onsets.")
    if spare:
        check_not_shifted(path, header_bytes, sample_bytes)
    passbands = {field: parse_filters(_text(field)) for field in set(filters)}
    scales = {fields: _scale(*fields) for fields in set(zip(*ranges, strict=True))}
    started_at, age = edf_plus.start_and_age(_text(head[8:88]), _text(head[88:168]), head[168:184])
    family = "BDF" if bdf else "EDF"
    return Source(
        format=family + variant[3:].decode() if variant[3:] in (b"+C", b"+D") else family,
        channels=[
            Channel(
                label=names[i],
                unit=_text(units[i]),
                rate_hz=round(samples[i] / record_s, 9),
                gain=gain,
                zero=zero,
                passband=passbands[filters[i]],
            )
            for i in signals
            for gain, zero in [scales[tuple(field[i] for field in ranges)]]
        ],
        blocks=lambda needed: _blocks(layout, needed),
        duration_s=(promised or held) * record_s,
        end_s=math.inf if layout.discontinuous else layout.records * record_s,
        notices=_size_notices(held, spare, promised, record_s),
        notes=lambda: _notes(layout),
        started_at=started_at,
        age=age,
    )


def _text(field: bytes) -> str:
    field = field.lstrip(b"\0").partition(b"\0")[0]
    return (field.decode() if field.isascii() else decode(field)).strip()


def _whole(field: bytes, name: str) -> int:
    number = parse_number(_text(field))
    if number is None or number < 0 or not number.is_integer():
        raise malformed(f"The EDF header gives '{excerpt(_text(field))}' as the {name}.")
    return int(number)


def _scale(*fields: bytes) -> tuple[float, float]:
    """The gain and the stored zero. A minimum above the maximum is legal, and inverts."""
    low, high, bottom, top = (parse_number(_text(field)) for field in fields)
    if low is None or high is None or bottom is None or top is None or top == bottom:
        return math.nan, 0.0
    gain = (high - low) / (top - bottom)
    return gain, bottom - low / gain if gain else 0.0


def _size_notices(held: int, spare: int, promised: int, record_s: float) -> list[Notice]:
    if held < promised or (spare and not promised):
        return [cut_short(held * record_s, promised * record_s)]
    if held > promised > 0:
        message = (
            f"The file holds {(held - promised) * record_s:.1f} s more than its header states. "
            "That part was not read."
        )
        return [Notice(code="trailing_data", message=message)]
    return []


def _notes(layout: _Layout) -> Iterator[Note]:
    """Only the bytes that hold marks are read, which in most files are a small part."""
    if layout.annotations:
        origin_s = None
        for batch in _column_bytes(layout, layout.annotations):
            if origin_s is None:
                first = _ONSET.match(batch[0])
                origin_s = float(first[1].replace(b",", b".")) if first else 0.0
            yield from edf_plus.annotations(b"\0".join(batch), origin_s)
    if layout.status and layout.status.stop > layout.status.start and not layout.discontinuous:
        rate_hz = (layout.status.stop - layout.status.start) / 3 / layout.record_s
        batches = _column_bytes(layout, [layout.status])
        words = (_integers(np.frombuffer(b"".join(batch), np.uint8), 3) for batch in batches)
        yield from edf_plus.resumptions(words, rate_hz)


def _column_bytes(layout: _Layout, columns: Sequence[slice]) -> Iterator[list[bytes]]:
    places = [(layout.header_bytes + c.start, c.stop - c.start) for c in columns]
    batch = max(1, BLOCK_BYTES // (1 + sum(size for _, size in places)))
    with layout.path.open("rb", buffering=0) as file:
        for first in range(0, layout.records, batch):
            pieces = []
            for record in range(first, min(first + batch, layout.records)):
                for start, size in places:
                    file.seek(start + record * layout.record_bytes)
                    pieces.append(file.read(size))
            yield pieces


def _blocks(layout: _Layout, needed: Sequence[int]) -> Iterator[Block]:
    batch = max(1, BLOCK_BYTES // layout.record_bytes)
    origin_s, previous_s = 0.0, -layout.record_s
    with layout.path.open("rb") as file:
        file.seek(layout.header_bytes)
        for first in range(0, layout.records, batch):
            count = min(batch, layout.records - first)
            records = np.fromfile(file, np.uint8, count * layout.record_bytes).reshape(count, -1)
            onsets_s = _onsets_s(records, first, layout)
            origin_s = origin_s if first else onsets_s[0]
            onsets_s -= origin_s
            jumps_s = np.diff(onsets_s, prepend=previous_s) - layout.record_s
            previous_s = onsets_s[-1]
            if (back := np.flatnonzero(jumps_s < -_ONSET_SLACK_S)).size:
                raise malformed(f"Record {first + back[0] + 1} starts before the previous ends.")
            breaks = jumps_s > _ONSET_SLACK_S
            for start, stop in pairwise([0, *(np.flatnonzero(breaks[1:]) + 1), count]):
                stored = (records[start:stop, layout.columns[index]] for index in needed)
                rows = [_integers(column, layout.sample_bytes) for column in stored]
                yield Block(float(onsets_s[start]), rows, continues=not breaks[start])


def _onsets_s(records: Samples, first: int, layout: _Layout) -> FloatArray:
    notes = records[:, layout.annotations[0] if layout.annotations else slice(0)][:, :64]
    if not layout.discontinuous:
        # Annotations open with a sign or are empty. Elsewhere the stated sizes are wrong.
        if notes.size and np.isin(notes[:, 0], list(b"+- \0")).mean() < 0.5:
            raise malformed("The data records do not have the sizes that the header states.")
        return (first + np.arange(len(records))) * layout.record_s
    onsets_s = np.empty(len(records))
    for index, note in enumerate(notes):
        match = _ONSET.match(note.tobytes())
        if not match:
            raise malformed(f"Record {first + index + 1} of a discontinuous file has no onset.")
        onsets_s[index] = float(match[1].replace(b",", b"."))
    return onsets_s


def _integers(stored: Samples, sample_bytes: int) -> Samples:
    if sample_bytes == 2:
        return stored.view("<i2").ravel()
    # Three bytes fill the top of four, and the shift back carries the sign.
    wide = np.zeros((stored.size // 3, 4), np.uint8)
    wide[:, 1:] = stored.reshape(-1, 3)
    values: Samples = wide.view("<i4").ravel() >> 8
    return values


FORMAT = Format("EDF and BDF", (Role((".edf", ".bdf", ".rec"), _is_edf),), _open)
