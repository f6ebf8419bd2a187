"""Curry 7 to 9, through MNE: parameters, samples, and perhaps labels and events."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType

from eegtriage.recording.formats.foreign import export_from
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Note, Source, malformed, unsupported
from eegtriage.recording.tables import parse_number

_PLAIN = {
    "DataFormat": ("FLOAT", "6"),
    "DataByteOrder": ("INTEL",),
    "DataSampOrder": ("SAMP",),
    "FrequencyDomain": ("0",),
    "NumTrials": ("1",),
    "CommonScale": ("1",),
}
"""MNE reads any file as if it had these settings."""
_COMPRESSED = "2912E8D8-F5C8-4E25-A8E7-A1385967DA09"
_LIST = r"(?ms)^{}\w* START_LIST[^\n]*\n(.*?)^\w+ END_LIST"


def _is_parameters(part: Part) -> bool:
    return "DATA_PARAMETERS START" in part.opening


def _open(bundle: Bundle) -> Source:
    import mne

    header = _text(bundle.lead)
    _check_plain(header)
    data = bundle.one(_DATA)
    if _lists(header, "LABELS"):
        bundle.write("recording.cdt.dpa", header)
        path = bundle.place(data, "recording.cdt")
    else:
        bundle.write("recording.dap", header)
        bundle.write("recording.rs3", _text(bundle.one(_LABELS)))
        path = bundle.place(data, "recording.dat")
    count, length = (_numbers(header, key)[0] for key in ("NumChannels", "NumSamples"))
    if length > 0 and data.size != 4 * count * length:
        raise malformed("The data file's size does not fit the header. Is it whole, and its own?")
    # The reader imports pyplot for a plot that it never makes, and that would scan all fonts.
    stand_ins = {n: ModuleType(n) for n in ("matplotlib", "matplotlib.pyplot")}
    if "matplotlib" not in sys.modules:
        sys.modules |= stand_ins
    try:
        raw = mne.io.read_raw_curry(path, on_bad_hpi_match="ignore", verbose="error")
    finally:
        for name in (name for name in stand_ins if sys.modules.get(name) is stand_ins[name]):
            del sys.modules[name]
    source = source_of(raw, FORMAT.name)
    events = bundle.optional(_EVENTS)
    # MNE scales microvolts, and leaves any other unit as it is.
    units = set(re.findall(r"(?m)^\s*DataUnit\s*=\s*(\S*)", header.partition("_OTHERS")[0]))
    unit = "V" if units <= {"uV", "fT"} else units.pop() if len(units) == 1 else ""
    return replace(
        source,
        channels=[replace(channel, unit=channel.unit and unit) for channel in source.channels],
        notes=lambda: _events(_text(events), raw.info["sfreq"]) if events else (),
    )


def _check_plain(header: str) -> None:
    odd = [
        key
        for key, plain in _PLAIN.items()
        if not set(re.findall(rf"(?m)^\s*{key}\s*=\s*(\S+)", header)) <= set(plain)
    ]
    order = [int(number) for numbers in _lists(header, "CHAN_IN_FILE") for number in numbers]
    stored = [number for number in order if number]
    if odd or _COMPRESSED in header.upper() or stored != sorted(stored):
        raise unsupported(
            "The Curry file is not one continuous recording of raw floats in the channels' order. "
            f"Save it as raw float, or else: {export_from('Curry')}"
        )


def _text(part: Part) -> str:
    """A blank in a label would make two of it, and shift the rest."""
    text = "\n".join(part.text().splitlines()) + "\n"
    return re.sub(
        _LIST.format("LABELS"),
        lambda found: found[0].replace(found[1], re.sub(r"(?<=\S)[ \t]+(?=\S)", "_", found[1])),
        text,
    )


def _lists(text: str, name: str) -> list[list[str]]:
    return [body.splitlines() for body in re.findall(_LIST.format(name), text)]


def _numbers(header: str, key: str) -> list[float]:
    return [parse_number(n) or 0 for n in re.findall(rf"(?m)^\s*{key}\s*=\s*(\S+)", header)]


def _events(text: str, rate_hz: float) -> Iterator[Note]:
    """MNE drops their durations, and gives all events of one type the first one's remark."""
    rows = next(iter(_lists(text, "NUMBER_LIST")), [])
    remarks = next(iter(_lists(text, "REMARK_LIST")), []) + [""] * len(rows)
    for row, remark in zip(rows, remarks, strict=False):
        _, _, kind, _, first, last, *_ = row.split()
        yield Note(int(first) / rate_hz, (int(last) - int(first)) / rate_hz, (remark, kind))


_DATA = Role((".cdt", ".dat"))
_LABELS = Role((".rs3",), lambda part: "LABELS START" in part.opening and not _is_parameters(part))
_EVENTS = Role(
    (".cdt.cef", ".cdt.ceo", ".cef", ".ceo"), lambda part: "POINT_KEYWORDS START" in part.opening
)
FORMAT = Format(
    "Curry",
    (Role((".cdt.dpa", ".cdt.dpo", ".dap"), _is_parameters), _DATA, _LABELS, _EVENTS),
    _open,
    always,
    extra=("curryreader",),
)
