"""One module a format, and one line in FORMATS."""

from eegtriage.recording.formats import brainvision, edf, eeglab, fif, text
from eegtriage.recording.formats.format import Format

FORMATS: tuple[Format, ...] = (
    edf.FORMAT,
    brainvision.FORMAT,
    eeglab.FORMAT,
    fif.FORMAT,
    text.FORMAT,
)
"""The last is the fallback: any text that nothing else takes may be a table."""
FORMAT_NAMES = tuple(each.name for each in FORMATS)
