"""DICOM waveforms, such as Routine Scalp EEG (PS3.3 A.34.12), through pydicom."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.recording.dates import DAYS_A_YEAR, age_at, parse_moment
from eegtriage.recording.formats.format import Bundle, Format, Role, always
from eegtriage.recording.labels import parse_label
from eegtriage.recording.limits import MAX_DURATION_S
from eegtriage.recording.source import (
    Block,
    Channel,
    Note,
    Passband,
    Source,
    malformed,
    unsupported,
)

_DIFFERENTIAL = "109006"
"""The modifier that comes before a channel's reference."""
_FAULTY = {"TEST DATA", "DISCONNECTED", "QUESTIONABLE", "INVALID", "UNCALIBRATED"}
_LINEAR = ("SB", "UB", "SS", "US", "SL", "UL", "SV", "UV")
_YEARS = {"Y": 1.0, "M": 1 / 12, "W": 7 / DAYS_A_YEAR, "D": 1 / DAYS_A_YEAR}
_BLOCK_SAMPLES = 2**16


def _open(bundle: Bundle) -> Source:
    import pydicom
    from pydicom.waveforms.numpy_handler import multiplex_array

    dataset = pydicom.dcmread(bundle.lead.path)
    groups = list(dataset.get("WaveformSequence", []))
    if not groups:
        raise unsupported("The DICOM file holds no waveform: it is an image or a report.")
    lists = [
        [_channel(each, float(group.SamplingFrequency)) for each in group.ChannelDefinitionSequence]
        for group in groups
    ]
    channels = max(lists, key=lambda own: sum(bool(parse_label(c.site or c.label)) for c in own))
    # A recording that was paused goes on in another group of the same channels.
    labels = [channel.label for channel in channels]
    chosen = [at for at, own in enumerate(lists) if [c.label for c in own] == labels]
    if any(lists[at] != channels for at in chosen):
        raise unsupported("The DICOM file's settings change along it. Export one part of it.")
    if any(groups[at].WaveformSampleInterpretation not in _LINEAR for at in chosen):
        raise unsupported("The DICOM samples are companded, as sound is, and are not EEG.")
    rate_hz = channels[0].rate_hz or math.nan
    offsets_s = {at: float(groups[at].get("MultiplexGroupTimeOffset") or 0) / 1000 for at in chosen}
    origin_s, end_s, starts_s = min(offsets_s.values()), 0.0, {}
    for at in sorted(chosen, key=offsets_s.__getitem__):
        if offsets_s[at] - origin_s < end_s - 1 / rate_hz:
            raise InputError("several_recordings", "The DICOM file holds recordings that overlap.")
        starts_s[at] = max(offsets_s[at] - origin_s, end_s)
        end_s = starts_s[at] + groups[at].NumberOfWaveformSamples / rate_hz

    def blocks(needed: Sequence[int]) -> Iterator[Block]:
        reached_s = -math.inf
        for at, start_s in starts_s.items():
            samples = multiplex_array(dataset, at, as_raw=True)
            if samples.shape[1] != len(channels):
                raise malformed("The DICOM waveform does not have the channels that it lists.")
            padding = np.frombuffer(groups[at].get("WaveformPaddingValue") or b"", samples.dtype)
            follows = start_s - reached_s < 0.5 / rate_hz
            for first in range(0, len(samples), _BLOCK_SAMPLES):
                rows = samples[first : first + _BLOCK_SAMPLES, needed].T
                rows = np.where(rows == padding[0], np.nan, rows) if padding.size else rows
                yield Block(start_s + first / rate_hz, list(rows), follows or first > 0)
            reached_s = start_s + len(samples) / rate_hz

    start = _moment(dataset.get("AcquisitionDateTime"), dataset.get("TimezoneOffsetFromUTC"))
    stated = re.fullmatch(r"(\d{3})([YMWD])", str(dataset.get("PatientAge", "")))
    birth = parse_moment(str(dataset.get("PatientBirthDate", "")), "%Y%m%d")
    return Source(
        format=FORMAT.name,
        channels=channels,
        blocks=blocks,
        duration_s=sum(groups[at].NumberOfWaveformSamples for at in chosen) / rate_hz,
        end_s=end_s,
        notes=lambda: _notes(dataset, lists, origin_s, start),
        started_at=start and start + timedelta(seconds=origin_s),
        age=int(stated[1]) * _YEARS[stated[2]] if stated else age_at(birth, start),
    )


def _meanings(item: Any, sequence: str) -> list[str]:
    codes = item.get(sequence) or []
    return [str(c.get("CodeMeaning", "")) for c in codes if c.get("CodeValue") != _DIFFERENTIAL]


def _channel(item: Any, rate_hz: float) -> Channel:
    lead = "".join(_meanings(item, "ChannelSourceSequence")[:1])
    label = str(item.get("ChannelLabel") or lead)
    units = item.get("ChannelSensitivityUnitsSequence")
    sensitivity, correction, baseline = (
        float(item.get(name) or default)
        for name, default in (
            ("ChannelSensitivity", 1),
            ("ChannelSensitivityCorrectionFactor", 1),
            ("ChannelBaseline", 0),
        )
    )
    status = item.get("ChannelStatus") or []
    return Channel(
        label=label,
        unit=str(units[0].CodeValue) if units and item.get("ChannelSensitivity") else "",
        rate_hz=rate_hz,
        gain=sensitivity * correction,
        reference="+".join(_meanings(item, "ChannelSourceModifiersSequence")),
        zero=-baseline / (sensitivity * correction),
        passband=Passband.stated(item.get("FilterLowFrequency"), item.get("FilterHighFrequency")),
        bad=not _FAULTY.isdisjoint([status] if isinstance(status, str) else status),
        site="" if parse_label(label) else lead,
    )


def _moment(text: object, zone: object = None) -> datetime | None:
    text = str(text or "") + ("" if re.search("[+-]", str(text)) else str(zone or ""))
    patterns = (f"%Y%m%d%H%M%S{tail}" for tail in ("", ".%f", "%z", ".%f%z"))
    return parse_moment(text, *patterns)


def _listed(value: Any) -> list[Any]:
    return [] if value is None else [value] if np.ndim(value) == 0 else list(value)


def _notes(
    dataset: Any, lists: Sequence[Sequence[Channel]], origin_s: float, start: datetime | None
) -> Iterator[Note]:
    for item in dataset.get("WaveformAnnotationSequence", []):
        # Pairs of a group and a channel, both counted from 1. Channel 0 means all.
        numbers = _listed(item.get("ReferencedWaveformChannels")) or [1, 0]
        pairs = list(zip(numbers[::2], numbers[1::2], strict=True))
        labels = tuple(lists[g - 1][c - 1].label for g, c in pairs) if all(numbers) else ()
        group = dataset.WaveformSequence[pairs[0][0] - 1]
        offset_s = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
        moments = map(_moment, _listed(item.get("ReferencedDateTime")))
        times_s = [
            *(
                offset_s + (position - 1) / float(group.SamplingFrequency)
                for position in _listed(item.get("ReferencedSamplePositions"))
            ),
            *(offset_s + float(seconds) for seconds in _listed(item.get("ReferencedTimeOffsets"))),
            *(
                (moment.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
                for moment in moments
                if moment and start
            ),
        ]
        names = (
            str(item.get("UnformattedTextValue") or ""),
            *_meanings(item, "ConceptCodeSequence"),
            *_meanings(item, "ConceptNameCodeSequence"),
        )
        spans = {
            "SEGMENT": zip(times_s[::2], times_s[1::2], strict=False),
            "MULTISEGMENT": zip(times_s[::2], times_s[1::2], strict=False),
            "BEGIN": ((time_s, time_s + MAX_DURATION_S) for time_s in times_s),
            "END": ((origin_s, time_s) for time_s in times_s),
        }.get(item.get("TemporalRangeType"), zip(times_s, times_s, strict=True))
        # An annotation without times is about the whole waveform.
        for first_s, last_s in spans if times_s else [(origin_s, origin_s)]:
            yield Note(first_s - origin_s, last_s - first_s, names, labels)


FORMAT = Format(
    "DICOM", (Role((".dcm",), lambda part: part.head[128:132] == b"DICM"),), _open, always
)
