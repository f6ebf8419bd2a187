"""Persyst, through MNE: a layout (.lay) and its samples (.dat).

MNE gets a layout that we write, with the scale alone. It would ignore the channels' order and the
pauses, and stop at a date that it does not know.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from eegtriage.recording import limits
from eegtriage.recording.dates import age_at, parse_moment
from eegtriage.recording.formats.foreign import export_from
from eegtriage.recording.formats.format import Bundle, Format, Role, always, check_inside
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Note, Source, cut_short, malformed, unsupported
from eegtriage.recording.tables import parse_number

_SAMPLE_BYTES = {"0": 2, "7": 4}
_DATES = ("%Y.%m.%d", "%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d-%m-%Y")
_PAUSE_S = 0.5
"""The clock's time is stated again now and then. It is off by less than this without a pause."""
_DAY_S = 86_400


def _open(bundle: Bundle) -> Source:
    import mne

    sections = _sections(bundle.lead.text())
    info, patient = (dict(_pairs(sections[name], lower=True)) for name in ("fileinfo", "patient"))
    check_inside(info.get("file", ""))
    is_plain = info.get("filetype", "interleaved").lower() == "interleaved"
    if not is_plain or info.get("datatype") not in _SAMPLE_BYTES or _number(info, "headerlength"):
        raise unsupported(
            f"The Persyst layout points to another system's own file. {export_from('Persyst')}"
        )
    count, rate_hz, gain = (
        _number(info, k) for k in ("waveformcount", "samplingrate", "calibration")
    )
    if not (count >= 1 and rate_hz > 0 and gain):
        raise malformed("The Persyst layout lacks its WaveformCount, SamplingRate or Calibration.")
    limits.check_channel_count(int(count))
    data = bundle.one(_DATA)
    bundle.place(data, "recording.dat")
    layout = [
        *("[FileInfo]", "File=recording.dat", f"SamplingRate={rate_hz}", f"Calibration={gain}"),
        *(f"WaveformCount={int(count)}", f"DataType={info['datatype']}"),
        *(
            "[Patient]",
            "BirthDate=01/01/00",
            "Sex=",
            "Hand=",
            "TestDate=2000.01.01",
            "TestTime=00:00:00",
        ),
        *("[ChannelMap]", *(f"{number}={number}" for number in range(1, int(count) + 1))),
    ]
    raw = mne.io.read_raw_persyst(bundle.write("recording.lay", "\n".join(layout)), verbose="error")
    source = source_of(raw, FORMAT.name)
    labels = {parse_number(number): label for label, number in _pairs(sections["channelmap"])}
    moment = f"{patient.get('testdate')} {patient.get('testtime', '').replace('.', ':')[:8]}"
    start = parse_moment(moment, *(f"{pattern} %H:%M:%S" for pattern in _DATES))
    is_whole = data.size % (count * _SAMPLE_BYTES[info["datatype"]]) == 0
    return replace(
        source,
        channels=[
            replace(channel, label=labels.get(number, f"#{number}"))
            for number, channel in enumerate(source.channels, 1)
        ],
        notices=[] if is_whole else [cut_short(source.end_s)],
        notes=lambda: [
            *_comments(sections["comments"]),
            *_pauses(sections["sampletimes"], rate_hz),
        ],
        started_at=start,
        age=age_at(parse_moment(patient.get("birthdate", ""), *_DATES), start),
    )


def _sections(text: str) -> dict[str, list[str]]:
    sections, name = defaultdict(list), ""
    for line in map(str.strip, text.splitlines()):
        if title := re.fullmatch(r"\[(.*)\]", line):
            name = title[1].strip().lower()
        elif line:
            sections[name].append(line)
    return sections


def _pairs(lines: list[str], *, lower: bool = False) -> Iterator[tuple[str, str]]:
    for key, _, value in (line.partition("=") for line in lines):
        yield key.strip().lower() if lower else key.strip(), value.strip()


def _number(info: dict[str, str], key: str) -> float:
    return parse_number(info.get(key, "")) or 0.0


def _comments(lines: list[str]) -> Iterator[Note]:
    """Time, duration, two codes and the text."""
    for fields in (line.split(",", 4) for line in lines):
        if len(fields) == 5 and (start_s := parse_number(fields[0])) is not None:
            yield Note(start_s, parse_number(fields[1]) or 0.0, (fields[4],))


def _pauses(lines: list[str], rate_hz: float) -> Iterator[Note]:
    """From the time of day at which certain samples were taken."""
    numbers = (tuple(map(parse_number, pair)) for pair in _pairs(lines))
    times = sorted((at / rate_hz, s) for at, s in numbers if at is not None and s is not None)
    for (before_s, was_s), (after_s, is_s) in pairwise(times):
        if _PAUSE_S < ((is_s - was_s) - (after_s - before_s)) % _DAY_S < _DAY_S - _PAUSE_S:
            yield Note(after_s, 0.0, ("Recording resumed",))


_LAYOUT = Role((".lay",), lambda part: bool(re.search(r"(?im)^\s*\[FileInfo\]", part.opening)))
_DATA = Role((".dat",))
FORMAT = Format("Persyst", (_LAYOUT, _DATA), _open, always)
