"""Neuroelectrics' NEDF, through MNE."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from eegtriage.base.values import Notice
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Note, Source


def _is_nedf(part: Part) -> bool:
    return part.head.startswith(b"<") and b"<EEGSettings>" in part.head


def _open(bundle: Bundle) -> Source:
    import mne

    raw = mne.io.read_raw_nedf(bundle.place(bundle.lead, "recording.nedf"), verbose="error")
    source = source_of(raw, FORMAT.name)
    header = bundle.lead.head.partition(b"\0")[0].decode(errors="replace")
    names = dict(re.findall(r"<Trigger(\d+)>([^<]+)<", header))
    lost = re.search(r"<NumberOfPacketsLost>\s*([1-9]\d{0,9})", header)
    message = f"The recorder lost {lost and lost[1]} packets, at times that the file does not give."
    return replace(
        source,
        notices=[Notice(code="packets_lost", message=message)] if lost else [],
        notes=lambda: _triggers(source, raw, names),
    )


def _triggers(source: Source, raw: Any, names: dict[str, str]) -> Iterator[Note]:
    for block in source.blocks([len(source.channels) - 1]):
        (codes,) = block.rows
        for at in np.flatnonzero((codes != 0) & (np.diff(codes, prepend=0) != 0)).tolist():
            code = f"{codes[at]:.0f}"
            yield Note(block.start_s + at / raw.info["sfreq"], 0.0, (names.get(code, ""), code))


FORMAT = Format("NEDF", (Role((".nedf",), _is_nedf),), _open, always)
