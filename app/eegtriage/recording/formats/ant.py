"""ANT Neuro's eego and EEProbe files (.cnt, with events in an .evt), through MNE."""

from dataclasses import replace

from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Source

_SCALED = ("uv", "\xb5v")
"""MNE turns these into volts, and leaves any other unit as it is."""


def _is_recording(part: Part) -> bool:
    return part.head[:4] in (b"RIFF", b"RF64") and b"CNT " in part.head[8:16]


def _open(bundle: Bundle) -> Source:
    import mne
    from antio import read_cnt
    from antio.parser import read_info

    if events := bundle.optional(_EVENTS):
        bundle.place(events, "recording.evt")
    path = bundle.place(bundle.lead, "recording.cnt")
    # The recording stands still while impedances are measured.
    raw = mne.io.read_raw_ant(path, impedance_annotation="Recording paused", verbose="error")
    _, units, references, *_ = read_info(read_cnt(path), encoding="latin-1")
    source = source_of(raw, FORMAT.name)
    channels = [
        replace(channel, unit="V" if unit in _SCALED else unit, reference=reference)
        for channel, unit, reference in zip(source.channels, units, references, strict=True)
    ]
    return replace(source, channels=channels)


_EVENTS = Role((".evt",), lambda part: b"class dcEventsLibrary_c" in part.head[:128])
FORMAT = Format("ANT Neuro", (Role((".cnt",), _is_recording), _EVENTS), _open, always, ("antio",))
