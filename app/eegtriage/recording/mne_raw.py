"""An MNE Raw as a Source. Nothing here imports MNE, or changes the Raw."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegtriage.base.values import Notice
from eegtriage.recording.dates import age_at
from eegtriage.recording.formats.edf_plus import resumptions
from eegtriage.recording.source import Block, Channel, Note, Passband, Source

_VOLTS = 107
_CHUNK_SAMPLES = 5 * 2**13
"""A multiple of five, since MNE misreads NEDF from any other start."""
_SKIP = "BAD_ACQ_SKIP"
"""Where MNE fills a pause with zeros."""
_ZONED = ("Raw", "RawArray", "RawMff", "RawNedf", "RawANT")
"""The other readers call a local time UTC."""
_SPLICED = Notice(
    code="gaps_unseen",
    message="The Raw comes from a discontinuous EDF, whose gaps MNE splices without a mark. Read "
    "the file itself, so that no epoch spans one.",
)


def source_of(raw: Any, format: str) -> Source:
    info = raw.info
    rate_hz = float(info["sfreq"])
    passband = Passband.stated(info["highpass"], info["lowpass"])
    start = info["meas_date"] and info["meas_date"] + timedelta(seconds=raw.first_time)
    if start and type(raw).__name__ not in _ZONED:
        start = start.replace(tzinfo=None)
    return Source(
        format=format,
        channels=[
            Channel(
                label=each["ch_name"],
                unit="V" if each["unit"] == _VOLTS else "",
                rate_hz=rate_hz,
                passband=passband,
                bad=each["ch_name"] in info["bads"],
            )
            for each in info["chs"]
        ],
        blocks=lambda needed: _blocks(raw, needed),
        duration_s=int(raw.n_times) / rate_hz,
        end_s=int(raw.n_times) / rate_hz,
        notices=[_SPLICED] if any(map(_is_discontinuous, raw.filenames)) else [],
        notes=lambda: [*(n for n in _notes(raw) if n.names[0] != _SKIP), *_status(raw)],
        started_at=start,
        age=age_at((info["subject_info"] or {}).get("birthday"), start),
    )


def _is_discontinuous(file: Path | None) -> bool:
    if file and Path(file).suffix.lower() in (".edf", ".bdf"):
        with suppress(OSError), Path(file).open("rb") as stream:
            return stream.read(197)[195:] == b"+D"
    return False


def _notes(raw: Any) -> Iterator[Note]:
    for each in raw.annotations:
        # EGI keeps an event's words apart from its four-letter code.
        extras = each.get("extras") or {}
        yield Note(
            float(each["onset"] - raw.first_time),
            float(each["duration"]),
            (str(each["description"]), *(str(extras.get(key) or "") for key in ("label", "desc"))),
            tuple(each.get("ch_names", ())),
        )


def _status(raw: Any) -> Iterator[Note]:
    if "Status" in raw.ch_names and raw.get_channel_types(["Status"]) == ["stim"]:
        words = raw.get_data(["Status"], verbose="error")[0].astype(np.int32)
        yield from resumptions([words], float(raw.info["sfreq"]))


def _blocks(raw: Any, needed: Sequence[int]) -> Iterator[Block]:
    rate_hz, length = float(raw.info["sfreq"]), int(raw.n_times)

    def sample(time_s: float) -> int:
        return min(max(math.ceil(time_s * rate_hz - 0.25), 0), length)

    notes = list(_notes(raw))
    skips = [
        (sample(n.start_s), sample(n.start_s + n.duration_s)) for n in notes if n.names[0] == _SKIP
    ]
    # MNE misreads Nihon Kohden across a join.
    joins = [sample(note.start_s) for note in notes if note.names[0] == "EDGE boundary"]
    edges = {*range(0, length, _CHUNK_SAMPLES), length, *joins, *np.ravel(skips).tolist()}
    reached = None
    for start, stop in pairwise(sorted(edges)):
        if not any(first <= start < last for first, last in skips):
            rows = raw.get_data(list(needed), start, stop, verbose="error")
            yield Block(start / rate_hz, list(rows), continues=start == reached)
            reached = stop
