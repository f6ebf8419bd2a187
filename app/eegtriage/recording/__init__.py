"""Bytes to Recording: formats, labels, units, the reference and conditioning."""

from eegtriage.recording.formats import FORMAT_NAMES
from eegtriage.recording.labels import parse_channel_map
from eegtriage.recording.limits import (
    MAX_CHANNELS,
    MAX_DURATION_S,
    MAX_PARTS,
    MAX_UNPACKED_BYTES,
    MAX_UPLOAD_BYTES,
)
from eegtriage.recording.local import local_parts
from eegtriage.recording.opening import endings_of
from eegtriage.recording.reader import (
    check_options,
    check_recording,
    from_array,
    from_mne,
    read_recording,
)
from eegtriage.recording.types import (
    FRONTAL_SITES,
    RATE_HZ,
    SITES_10_20,
    LeftOutSpan,
    Mark,
    Reading,
    ReadOptions,
    Recording,
    Segment,
    SourceChannel,
    SourceFault,
)

__all__ = [
    "FORMAT_NAMES",
    "FRONTAL_SITES",
    "MAX_CHANNELS",
    "MAX_DURATION_S",
    "MAX_PARTS",
    "MAX_UNPACKED_BYTES",
    "MAX_UPLOAD_BYTES",
    "RATE_HZ",
    "SITES_10_20",
    "LeftOutSpan",
    "Mark",
    "ReadOptions",
    "Reading",
    "Recording",
    "Segment",
    "SourceChannel",
    "SourceFault",
    "check_options",
    "check_recording",
    "endings_of",
    "from_array",
    "from_mne",
    "local_parts",
    "parse_channel_map",
    "read_recording",
]
