"""BrainVision and V-Amp: a header, a data file and markers. Names in the header are ignored."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.recording import limits, tables
from eegtriage.recording.damage import check_not_shifted
from eegtriage.recording.dates import parse_moment
from eegtriage.recording.filters import from_time_constant
from eegtriage.recording.formats.cells import Grid, open_text
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, refuse_missing
from eegtriage.recording.formats.frames import Frames, epoch_edges, timed
from eegtriage.recording.formats.text import tables_among
from eegtriage.recording.source import (
    Channel,
    Note,
    Passband,
    Samples,
    Source,
    cut_short,
    malformed,
    marks_missing,
    unsupported,
)
from eegtriage.recording.tables import parse_number
from eegtriage.recording.units import parse_unit

_TITLE = r"(?im)^\W{{0,9}}brain ?vision [\w -]*{} file"
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_LONGEST_ROW = 64 * 2**20
_FILTER_COLUMN = re.compile(r"(low|high) cutoff \[(s|hz)\]")

Section = dict[str, str]


def _is_header(part: Part) -> bool:
    return bool(re.search(_TITLE.format("header"), part.opening))


def _is_markers(part: Part) -> bool:
    return bool(re.search(_TITLE.format("marker"), part.opening))


def _open(bundle: Bundle) -> Source:
    header = bundle.lead.text()
    sections = _sections(header)
    common = sections["common infos"]
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN" or _yes(common, "averaged"):
        raise unsupported("The BrainVision file holds spectra or averages, not the recording.")
    count = int(_number(common, "NumberOfChannels", least=1))
    limits.check_channel_count(count)
    rate_hz = round(1e6 / _number(common, "SamplingInterval", least=1e-3), 6)
    entries = sections["channel infos"]
    if len(entries) > count or any(f"ch{n + 1}" not in entries for n in range(count)):
        raise malformed(f"The header's list of channels does not match their number, {count}.")
    orientation = common.get("dataorientation", "MULTIPLEXED").upper()
    if orientation not in ("MULTIPLEXED", "VECTORIZED"):
        raise malformed(f"The header gives '{excerpt(orientation)}' as the DataOrientation.")
    multiplexed = orientation == "MULTIPLEXED"
    promised = int(parse_number(common.get("datapoints", "")) or 0)

    markers = bundle.optional(_MARKERS)
    notices = [] if markers or not common.get("markerfile") else [marks_missing(".vmrk")]
    length = promised
    if common.get("dataformat", "").upper() == "ASCII":
        texts = [part for part in bundle.parts if part.is_text and not bundle.is_claimed(part)]
        data = bundle.choose(tables_among(texts), _DATA) or refuse_missing(_DATA)
        read = partial(_read_ascii, data.path, sections["ascii infos"], count, multiplexed)
    else:
        # V-Amp stores one more channel than it lists, for its triggers.
        stored = count + bool(re.search(r"(?im)^\W{0,9}brain ?vision v-amp", bundle.lead.opening))
        binary = sections["binary infos"]
        frames, whole = _frames(bundle.one(_DATA).path, binary, stored, promised, multiplexed)
        read, length = partial(frames.read), frames.length
        if not whole:
            notices.append(cut_short(length / rate_hz, promised / rate_hz))
    channels = [_channel(entries[f"ch{n + 1}"], rate_hz) for n in range(count)]
    for index, passband in _filters(header, count):
        channels[index] = replace(channels[index], passband=channels[index].passband & passband)
    rows = list(_marker_rows(markers.text())) if markers else []
    epoch = int(parse_number(common.get("segmentdatapoints", "")) or 0)
    return Source(
        format="BrainVision",
        channels=channels,
        blocks=lambda needed: timed(read(needed), rate_hz),
        duration_s=max(length, promised) / rate_hz,
        notices=notices,
        notes=lambda: [*_notes(rows, channels, rate_hz), *epoch_edges(epoch, length, rate_hz)],
        started_at=next((parse_moment(row[5][:14], "%Y%m%d%H%M%S") for row in rows[:1]), None),
    )


def _entries(text: str) -> Iterator[tuple[str, str, str]]:
    """Section, key and value. Unlike configparser, this passes over [Comment]'s free text."""
    name = ""
    for line in map(str.strip, re.split("[\r\n]", text)):
        if line.startswith("["):
            name = line[1:].partition("]")[0].strip().lower()
        elif "=" in line and not line.startswith((";", "#")) and name != "comment":
            key, _, value = (text.strip().strip('"') for text in line.partition("="))
            yield name, key, value


def _sections(text: str) -> dict[str, Section]:
    """Names in lower case."""
    sections: dict[str, Section] = defaultdict(dict)
    for name, key, value in _entries(text):
        if sections[name].setdefault(key.lower(), value) != value:
            raise malformed(f"The header gives '{excerpt(key)}' two different values.")
    return sections


def _yes(section: Section, key: str) -> bool:
    return section.get(key, "").upper() == "YES"


def _number(section: Section, key: str, least: float) -> float:
    text = section.get(key.lower(), "")
    number = parse_number(text)
    if number is None or number < least:
        raise malformed(f"The BrainVision header gives '{excerpt(text)}' as the {key}.")
    return number


def _channel(entry: str, rate_hz: float) -> Channel:
    fields = [field.strip().replace("\\1", ",") for field in entry.split(",")]
    # A decimal comma splits the resolution in two.
    if len(fields) > 3 and fields[3][:1].isdigit():
        fields[2:4] = [".".join(fields[2:4])]
    label, reference, resolution, unit, *_ = *fields, "", "", ""
    # The format defines what an empty resolution and an empty unit mean.
    gain = parse_number(resolution or "1") or math.nan
    return Channel(label, unit or "uV", rate_hz, gain, reference)


def _frames(
    data: Path, section: Section, count: int, promised: int, multiplexed: bool
) -> tuple[Frames, bool]:
    """The samples, and whether all are there."""
    name = section.get("binaryformat", "").upper()
    if name not in _TYPES:
        raise malformed(f"The header gives '{excerpt(name)}' as the BinaryFormat.")
    dtype = np.dtype((">" if _yes(section, "usebigendianorder") else "<") + _TYPES[name])
    if any(parse_number(section.get(key, "")) for key in ("dataoffset", "segmentheadersize")):
        raise unsupported("The BrainVision data file has headers of its own. Export it again.")
    length, spare = divmod(data.stat().st_size, count * dtype.itemsize)
    if spare:
        check_not_shifted(data, 0, dtype.itemsize, count, big_endian=dtype.byteorder == ">")
    whole = not spare and length >= promised
    if 0 < promised < length or not (whole or multiplexed):
        raise malformed("The data file's size does not fit the header. Is it whole, and its own?")
    return Frames(data, dtype, count, length, multiplexed=multiplexed), whole


def _read_ascii(
    data: Path, section: Section, count: int, multiplexed: bool, needed: Sequence[int]
) -> Iterator[list[Samples]]:
    lines, columns = (
        max(0, int(parse_number(section.get(key, "")) or 0)) for key in ("skiplines", "skipcolumns")
    )
    comma = section.get("decimalsymbol") == ","
    if multiplexed:
        grid = Grid(data, lines, tables.WHITESPACE, comma, columns + count, columns + count)
        for values in grid.read([columns + index for index in needed], []):
            yield list(values.T)
        return
    rows = {}
    with open_text(data) as file:
        for index, line in enumerate(iter(partial(file.readline, _LONGEST_ROW), ""), -lines):
            if len(line) == _LONGEST_ROW:
                raise InputError("too_large", "The ASCII export is too long. Export it as binary.")
            if index in needed:
                numbers = line.split(None, columns)[-1].replace(",", ".")
                rows[index] = np.fromstring(numbers, sep=" ")
    if len(rows) < len(needed) or len({len(row) for row in rows.values()}) > 1:
        raise malformed("The data file does not hold one whole line for each channel.")
    yield [rows[index] for index in needed]


def _filters(header: str, count: int) -> Iterator[tuple[int, Passband]]:
    """Each row of the amplifier's and the software's tables in [Comment], by channel."""
    columns: list[tuple[str, str]] = []
    has_names = False
    for line in header.casefold().partition("[comment]")[2].splitlines():
        words = line.split()
        if titles := _FILTER_COLUMN.findall(line):
            columns, has_names = titles, "resolution" in line
        elif not words or not words[0].isdecimal():
            columns = columns if len(words) < 2 else []
        elif columns and 1 <= int(words[0][:9]) <= count:
            # The settings follow the resolution and its unit, and a name may hold blanks.
            units = [at for at, word in enumerate(words) if at > 2 and parse_unit(word)]
            cells = words[(units or [len(words)])[0] + 1 :] if has_names else words[1:]
            cutoffs_hz = {}
            for (edge, unit), cell in zip(columns, cells, strict=False):
                number = parse_number(cell)
                cutoffs_hz[edge] = from_time_constant(number) if unit == "s" else number
            yield int(words[0]) - 1, Passband.stated(cutoffs_hz.get("low"), cutoffs_hz.get("high"))


def _marker_rows(text: str) -> Iterator[list[str]]:
    """Type, description, position, size, channel and date."""
    for name, _, entry in _entries(text):
        if name == "marker infos":
            fields = [field.strip().replace("\\1", ",") for field in entry.split(",")]
            # Hand-written files leave a comma in the description unescaped.
            while len(fields) > 3 and parse_number(fields[2]) is None:
                fields[1:3] = [", ".join(fields[1:3])]
            yield fields + [""] * 5


def _notes(
    rows: Sequence[list[str]], channels: Sequence[Channel], rate_hz: float
) -> Iterator[Note]:
    for kind, description, *numbers in rows:
        position, size, channel = (parse_number(cell) or 0 for cell in numbers[:3])
        yield Note(
            (position - 1) / rate_hz,
            size / rate_hz if size > 1 else 0.0,
            (description, kind, f"{kind}/{description}"),
            (channels[int(channel) - 1].label,) if 1 <= channel <= len(channels) else (),
        )


_DATA = Role((".eeg", ".dat", ".seg"))
_MARKERS = Role((".vmrk", ".amrk"), _is_markers)
FORMAT = Format("BrainVision", (Role((".vhdr", ".ahdr"), _is_header), _DATA, _MARKERS), _open)
