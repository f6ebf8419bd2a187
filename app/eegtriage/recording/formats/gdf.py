"""GDF 1 and 2, through MNE."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegtriage.recording.encodings import decode
from eegtriage.recording.formats.format import Bundle, Format, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Block, Note, Passband, Source, unsupported
from eegtriage.recording.tables import parse_number

_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_EVENTS = {
    **dict.fromkeys(range(0x101, 0x10B), "artifact"),
    **{0x411 + stage: f"sleep stage {name}" for stage, name in enumerate("1234R")},
    0x114: "eyes open",
    0x115: "eyes closed",
    0x410: "awake",
    0x7FFE: "new segment",
}
"""From BioSig's table of event codes."""
_END = 0x8000


def _open(bundle: Bundle) -> Source:
    import mne

    path = bundle.place(bundle.lead, "recording.gdf")
    raw = mne.io.read_raw_gdf(path, stim_channel=[], verbose="error")
    source, header = source_of(raw, FORMAT.name), raw._raw_extras[0]
    count, rate_hz = len(raw.ch_names), float(raw.info["sfreq"])
    # MNE takes a unit that it does not know for volts, and hides the channels' own rates.
    with path.open("rb") as file:
        file.seek(256 + 96 * count)
        fields = file.read(8 * count)
    if header["number"] < 1.9:
        units = [decode(fields[8 * at :][:8].strip(b" \0")) for at in range(count)]
    else:
        codes = [int.from_bytes(fields[6 * count + 2 * at :][:2], "little") for at in range(count)]
        units = [
            _UNITS.get(code) or decode(fields[6 * at :][:6].strip(b" \0"))
            for at, code in enumerate(codes)
        ]
    channels = [
        replace(
            channel,
            unit=units[at],
            gain=1 / float(header["units"][at]),
            rate_hz=rate_hz * float(header["n_samps"][at] / header["max_samp"]),
            passband=Passband.stated(
                *(parse_number(str(header[edge][at])) for edge in ("highpass", "lowpass"))
            ),
        )
        for at, channel in enumerate(source.channels)
    ]

    def blocks(needed: Sequence[int]) -> Iterator[Block]:
        if any(channels[at].rate_hz != rate_hz for at in needed):
            raise unsupported(
                "The GDF file has faster channels than its EEG, which cannot then be read "
                "exactly. Save the EEG channels alone, or save it as EDF+."
            )
        return source.blocks(needed)

    return replace(
        source, channels=channels, blocks=blocks, notes=lambda: map(_named, source.notes())
    )


def _named(note: Note) -> Note:
    code = int(note.names[0]) if note.names[0].isdecimal() else 0
    name = _EVENTS.get(code & ~_END)
    return replace(note, names=(name + " end" * bool(code & _END), str(code))) if name else note


_FILE = Role((".gdf",), lambda part: bool(re.match(rb"GDF [012]\.\d\d", part.head)))
FORMAT = Format("GDF", (_FILE,), _open, always)
