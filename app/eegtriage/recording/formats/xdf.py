"""Lab Streaming Layer's XDF, through pyxdf: one stream of EEG, and any streams of markers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.recording.formats.clock import Times, clocked
from eegtriage.recording.formats.format import Bundle, Format, Role, always
from eegtriage.recording.formats.text import choose_rate
from eegtriage.recording.labels import described_reference, parse_label
from eegtriage.recording.source import Block, Channel, Note, Passband, Source, cut_short
from eegtriage.recording.tables import parse_number

_BATCH_SAMPLES = 2**15


def _open(bundle: Bundle) -> Source:
    import pyxdf

    # Left to itself, it smooths the stamps over any loss of under a second.
    streams, _ = pyxdf.load_xdf(bundle.lead.path, dejitter_timestamps=False)
    stream = _eeg(streams)
    info, samples, stamps = stream["info"], stream["time_series"], stream["time_stamps"]
    first = Times.fit(stamps[:_BATCH_SAMPLES])
    stated_hz = parse_number(_text(info, "nominal_srate"))
    rate_hz, notices = choose_rate(bundle.rate_hz, stated_hz, first.rate_hz(1.0) if first else None)
    if "footer" not in stream and rate_hz:
        notices.append(cut_short(len(samples) / rate_hz))
    described = _described(stream) or [{}] * samples.shape[1]
    if len(described) != samples.shape[1]:
        raise InputError("malformed_file", "The XDF stream does not list the channels that it has.")
    filtering = ("desc", "filtering")
    cutoffs = (
        _text(info, *filtering, *edge) for edge in (("highpass", "lower"), ("lowpass", "lower"))
    )
    passband = Passband.stated(*map(parse_number, cutoffs))

    def blocks(needed: Sequence[int]) -> Iterator[Block]:
        clocks = [clock] if (clock := Times.fit(stamps[:_BATCH_SAMPLES])) else []
        batches = (
            np.column_stack([samples[at][:, needed], *[stamps[at]] * len(clocks)]).astype(float)
            for start in range(0, len(samples), _BATCH_SAMPLES)
            for at in [slice(start, start + _BATCH_SAMPLES)]
        )
        return clocked(batches, clocks, rate_hz or np.nan)

    def notes() -> Iterator[Note]:
        times_s = np.concatenate(
            [b.start_s + np.arange(len(b.rows[0])) / (rate_hz or np.nan) for b in blocks([0])]
        )
        return _markers(streams, stamps, times_s)

    references = _elements(info, "desc", "reference", "label")
    return Source(
        format=FORMAT.name,
        channels=[
            Channel(
                _text(each, "label") or f"#{n}", _text(each, "unit"), rate_hz, passband=passband
            )
            for n, each in enumerate(described, 1)
        ],
        blocks=blocks,
        duration_s=len(samples) / rate_hz if rate_hz else None,
        notices=notices,
        notes=notes,
        reference=described_reference(" ".join(map(str, references)))
        if _text(info, "desc", "reference", "subtracted").lower() != "no"
        else "",
    )


def _eeg(streams: Sequence[Any]) -> Any:
    """The stream with the most sites, or else the one that calls itself EEG."""

    def merit(stream: Any) -> tuple[bool, int]:
        sites = sum(bool(parse_label(_text(each, "label"))) for each in _described(stream))
        return _text(stream["info"], "type").upper() == "EEG", min(sites, 5)

    sampled = [s for s in streams if not _is_text(s) and len(s["time_stamps"]) > 1]
    if not sampled:
        raise InputError("no_samples", "The XDF file holds no stream of samples.")
    best = [stream for stream in sampled if merit(stream) == max(map(merit, sampled))]
    if len(best) > 1:
        message = f"The XDF file holds {len(best)} streams that could be the EEG. Save one alone."
        raise InputError("several_recordings", message)
    return best[0]


def _markers(streams: Sequence[Any], stamps: FloatArray, times_s: FloatArray) -> Iterator[Note]:
    """A marker lies at the first sample that was stamped no earlier."""
    latest = np.maximum.accumulate(stamps)
    for stream in streams:
        is_irregular = not parse_number(_text(stream["info"], "nominal_srate"))
        if _is_text(stream) or (is_irregular and stream["time_stamps"] is not stamps):
            places = np.searchsorted(latest, stream["time_stamps"] - 1e-6)
            # Before the EEG began, its own clock counts.
            leads_s = (stream["time_stamps"] - stamps[0]).clip(max=0)
            for at, lead_s, values in zip(places, leads_s, stream["time_series"], strict=True):
                if at < len(times_s):
                    names = tuple(v if isinstance(v, str) else f"{v:g}" for v in values)
                    yield Note(float(times_s[at] + lead_s), 0.0, names)


def _is_text(stream: Any) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _described(stream: Any) -> list[Any]:
    return _elements(stream["info"], "desc", "channels", "channel")


def _elements(node: Any, *path: str) -> list[Any]:
    """pyxdf gives XML as dictionaries of lists."""
    nodes = [node]
    for name in path:
        nodes = [child for each in nodes if isinstance(each, dict) for child in each.get(name, [])]
    return nodes


def _text(node: Any, *path: str) -> str:
    return next((each.strip() for each in _elements(node, *path) if isinstance(each, str)), "")


FORMAT = Format("XDF", (Role((".xdf", ".xdfz"), lambda p: p.head[:4] == b"XDF:"),), _open, always)
