"""Nihon Kohden, through MNE: samples (.EEG), electrode names (.21E), patient (.PNT) and log."""

import re
from dataclasses import replace

from eegtriage.recording.dates import age_at, parse_moment
from eegtriage.recording.formats.foreign import export_from
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Source, malformed, marks_missing, unsupported

_DEVICE = re.compile(rb"(EEG-\d{4}|QI-403|DAE-2100)[ -~]{0,4} V\d\d\.\d\d")
_FIRST_BLOCK, _WAVEFORMS, _EXTENSION, _BIRTH_DATE = 0x92, 0x17FE, 0x3EE, 0x660
_EEG_RANGE_UV = 6400
"""Every EEG input has it. MNE gives the DC inputs' gain to a name that it cannot place."""
_LEAST_SHARE = 0.5
"""Of the file, the samples that its header accounts for must make up this much."""
_EXPORT = export_from("Neuro Workbench")


def _is_samples(part: Part) -> bool:
    is_log = part.head[0x10:0x20].rstrip(b"\0").upper().endswith(b".PNT")
    return bool(_DEVICE.match(part.head)) and part.head[_WAVEFORMS:][:1] == b"\1" and not is_log


def _is_log(part: Part) -> bool:
    """Its first block holds entries of 20 characters and a time, or none."""
    if not _DEVICE.match(part.head) or _is_samples(part):
        return False
    block = part.head[int.from_bytes(part.head[_FIRST_BLOCK:][:4], "little") :]
    return block[40:46].isdigit() or block[:1] + block[18:19] == b"\x08\0"


def _is_patient(part: Part) -> bool:
    """It names the samples' file first. Comment and montage files look much the same."""
    first_name = part.head[0x10:0x20].rstrip(b"\0").upper()
    if not _DEVICE.match(part.head) or _is_samples(part) or _is_log(part):
        return False
    return part.head[0x40:0x4E].isdigit() and (not first_name or first_name.endswith(b".EEG"))


def _open(bundle: Bundle) -> Source:
    import mne

    head = bundle.lead.head
    if head.startswith(b"EEG-1200") and any(head[_EXTENSION:][:4]):
        raise unsupported(
            "The file has the extended layout of Nihon Kohden's EEG-1200, whose channels and "
            f"length cannot be read with certainty. {_EXPORT}"
        )
    # Sites number their inputs differently, so the usual names could be another electrode's.
    bundle.write("recording.21E", _electrodes(bundle.one(_ELECTRODES).text()))
    log, patient = bundle.optional(_LOG), bundle.optional(_PATIENT)
    if log:
        bundle.place(log, "recording.LOG")
    path = bundle.place(bundle.lead, "recording.EEG")
    try:
        # The log's code page is the site's own. Latin-1 loses no byte of it.
        raw = mne.io.read_raw_nihon(path, encoding="latin-1", verbose="error")
    except NotImplementedError:
        raise unsupported(f"The Nihon Kohden file has several control blocks. {_EXPORT}") from None
    stored_bytes = 2 * int(raw.n_times) * (len(raw.ch_names) + 1)
    if not _LEAST_SHARE * (bundle.lead.size - 2 * _WAVEFORMS) <= stored_bytes <= bundle.lead.size:
        raise malformed(f"The Nihon Kohden file's size does not fit its header. {_EXPORT}")
    source = source_of(raw, FORMAT.name)
    about = patient.head if patient else head
    start = parse_moment(about[0x40:0x4E].decode("latin-1"), "%Y%m%d%H%M%S")
    birth = parse_moment(about[_BIRTH_DATE:][:10].decode("latin-1"), "%Y/%m/%d")
    return replace(
        source,
        channels=[
            channel if round(stated["range"]) == _EEG_RANGE_UV else replace(channel, unit="")
            for channel, stated in zip(source.channels, raw.info["chs"], strict=True)
        ],
        notices=[] if log else [marks_missing(".LOG")],
        started_at=start,
        age=age_at(birth, start),
    )


def _electrodes(text: str) -> str:
    """The two lists of names alone, since MNE stops at any line that it does not expect."""
    lines, is_list = ["[ELECTRODE]"], False
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            is_list = line.upper() in ("[ELECTRODE]", "[REFERENCE]")
        elif is_list and (entry := re.fullmatch(r"([0-9]{1,4})\s*=(.*)", line)):
            lines.append(f"{entry[1]}={entry[2].strip().replace('=', ' ') or '-'}")
    return "\n".join(lines) + "\n"


_ELECTRODES = Role((".21E",), lambda part: "[ELECTRODE]" in part.opening.upper())
_LOG, _PATIENT = Role((".LOG",), _is_log), Role((".PNT",), _is_patient)
FORMAT = Format(
    "Nihon Kohden", (Role((".EEG",), _is_samples), _ELECTRODES, _LOG, _PATIENT), _open, always
)
