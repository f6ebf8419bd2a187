"""EEGLAB: a MATLAB file, with the samples inside it or in an .fdt whose name is ignored."""

import math
import re
from collections.abc import Iterator

import numpy as np

from eegtriage.recording import limits
from eegtriage.recording.damage import check_not_shifted
from eegtriage.recording.formats.format import Bundle, Format, Part, Role
from eegtriage.recording.formats.frames import Frames, epoch_edges, timed
from eegtriage.recording.formats.matlab import Fields, load_level5
from eegtriage.recording.source import (
    Channel,
    Note,
    Passband,
    Source,
    cut_short,
    malformed,
    unsupported,
)
from eegtriage.recording.tables import parse_number
from eegtriage.recording.unpacking import Unpacker

_WANTED = (
    *("EEG", "data", "nbchan", "pnts", "trials", "srate", "ref"),
    *("chanlocs", "labels", "event", "type", "latency", "duration", "code", "value", "history"),
)
_NUMERIC_BOUNDARY = -99
_FILTER_CALL = re.compile(r"pop_(?:eegfilt(?:new)?|iirfilt)\(\s*\w+\s*,([^()]{1,500})\)")


def _is_matlab(part: Part) -> bool:
    return part.head.startswith(b"MATLAB ") and part.head[126:128] in (b"IM", b"MI")


def _open(bundle: Bundle) -> Source:
    eeg = _load(bundle.lead, bundle.unpacker)
    if eeg.get("data") is None or "srate" not in eeg:
        raise unsupported("The MATLAB file is not an EEGLAB dataset with samples.")
    count, epoch = int(_number(eeg, "nbchan")), int(_number(eeg, "pnts"))
    limits.check_channel_count(count)
    rate_hz = _number(eeg, "srate")
    promised = epoch * int(_number({"trials": 1.0} | eeg, "trials"))
    samples = eeg["data"]
    if isinstance(samples, str):
        # The old .dat form holds one channel after another.
        multiplexed = not samples.strip().lower().endswith(".dat")
        part = bundle.one(_DATA).path
        length, spare = divmod(part.stat().st_size, 4 * count)
        if spare:
            check_not_shifted(part, 0, 4, count)
        samples = Frames(part, np.dtype("<f4"), count, length, multiplexed=multiplexed)
        fits = length == promised or (multiplexed and length < promised)
    else:
        fits = not isinstance(samples, float | list) and (
            (samples.channels, samples.length) == (count, promised)
        )
    if not fits:
        raise malformed(f"The samples are not the stated {count} channels of {promised} points.")
    places = _structs(eeg, "chanlocs") or [{}] * count
    if len(places) != count:
        raise malformed(f"The dataset has {count} channels, but {len(places)} labels.")
    passband = _filtered(_text(eeg, "history"))
    held_s, promised_s = samples.length / rate_hz, promised / rate_hz
    return Source(
        format="EEGLAB",
        # EEGLAB stores no unit: its convention is microvolts.
        channels=[
            Channel(
                _text(place, "labels") or f"#{number}",
                "uV",
                rate_hz,
                reference=_text(place, "ref") or _text(eeg, "ref"),
                passband=passband,
            )
            for number, place in enumerate(places, 1)
        ],
        blocks=lambda needed: timed(samples.read(needed), rate_hz),
        duration_s=promised_s,
        end_s=held_s,
        notices=[cut_short(held_s, promised_s)] if held_s < promised_s else [],
        notes=lambda: [*_events(eeg, rate_hz), *epoch_edges(epoch, samples.length, rate_hz)],
    )


def _is_hdf5(part: Part) -> bool:
    return part.head[512:516] == b"\x89HDF"


def _load(part: Part, unpacker: Unpacker) -> Fields:
    path = part.path
    if _is_hdf5(part):
        from eegtriage.recording.formats.hdf5 import load_hdf5

        return load_hdf5(path, _WANTED)
    fields = load_level5(path, _WANTED, unpacker)
    # Newer versions save the fields as variables, older ones inside one struct.
    return next(iter(_structs(fields, "EEG")), fields)


def _number(fields: Fields, name: str) -> float:
    value = fields.get(name)
    if not isinstance(value, float) or not 1 <= value < math.inf:
        raise malformed(f"The EEGLAB dataset has no usable '{name}'.")
    return value


def _text(fields: Fields, name: str) -> str:
    value = fields.get(name)
    return value.strip(" \0") if isinstance(value, str) else ""


def _structs(fields: Fields, name: str) -> list[Fields]:
    value = fields.get(name)
    return value if isinstance(value, list) else []


def _events(eeg: Fields, rate_hz: float) -> Iterator[Note]:
    """Latencies and durations are in samples, and latencies count from 1."""
    for event in _structs(eeg, "event"):
        kind, latency, duration = (event.get(name) for name in ("type", "latency", "duration"))
        if isinstance(kind, float):
            kind = "boundary" if kind == _NUMERIC_BOUNDARY else f"{kind:g}"
        if isinstance(latency, float) and isinstance(kind, str):
            yield Note(
                (latency - 1) / rate_hz,
                duration / rate_hz if isinstance(duration, float) and duration > 1 else 0.0,
                (kind, _text(event, "code"), _text(event, "value")),
            )


def _filtered(history: str) -> Passband:
    """By the dataset's record of the commands that were run on it."""
    passband = Passband()
    for call in _FILTER_CALL.findall(history):
        given = [word.strip(" '").lower() for word in call.split(",")]
        settings = dict(zip(given[::2], given[1::2], strict=False))
        if not given[0].isalpha():
            names = ("locutoff", "hicutoff", "filtorder", "revfilt")
            settings = dict(zip(names, given, strict=False))
        if settings.get("revfilt") not in ("1", "true"):
            cutoffs = (parse_number(settings.get(name, "")) for name in ("locutoff", "hicutoff"))
            passband &= Passband.stated(*cutoffs)
    return passband


_DATA = Role((".fdt",))
FORMAT = Format("EEGLAB", (Role((".set",), _is_matlab), _DATA), _open, isolate=_is_hdf5)
