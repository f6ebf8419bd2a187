"""Neuroscan's continuous files (.cnt), through MNE."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eegtriage.recording.formats.format import Bundle, Format, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Source, malformed

_LARGEST_STEP = 2**14
"""Two samples of 16 bits that are read as one of 32 move by multiples of 65,536 counts."""
_PROBED_SAMPLES = 2000


def _open(bundle: Bundle) -> Source:
    import mne

    path = bundle.place(bundle.lead, "recording.cnt")
    # By default MNE takes the fifth letter of a label for a flag, and calls that channel bad.
    read = partial(mne.io.read_raw_cnt, path, header="new", verbose="error")
    try:
        raw = read(data_format="auto")
    except RuntimeError:
        # The header's count of samples is often wrong, and nothing else states their width.
        raw = read(data_format="int32", recompute_n_samples=True)
        if not raw.n_times or _typical_step(raw) > _LARGEST_STEP:
            raw = read(data_format="int16", recompute_n_samples=True)
    if not raw.n_times:
        raise malformed("The Neuroscan file holds no continuous recording.")
    # Its date may be day first or month first.
    return replace(source_of(raw, FORMAT.name), started_at=None)


def _typical_step(raw: Any) -> float:
    """Between neighbouring samples in the middle of the recording, in stored counts."""
    start = max(0, raw.n_times - _PROBED_SAMPLES) // 2
    volts = raw.get_data(start=start, stop=min(start + _PROBED_SAMPLES, raw.n_times))
    gains = np.array([channel["cal"] for channel in raw.info["chs"]])
    steps = np.abs(np.diff(volts[gains != 0] / gains[gains != 0, None]))
    return float(np.percentile(steps[steps > 0], 75)) if steps.any() else 0.0


_FILE = Role((".cnt",), lambda part: part.head.startswith(b"Version 3.0\0"))
FORMAT = Format("Neuroscan", (_FILE,), _open, always)
