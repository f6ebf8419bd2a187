"""Binary files that were copied as text, which adds, drops or replaces bytes."""

from pathlib import Path

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.recording.source import malformed

_PROBE_BYTES = 2**15
_FEWEST_LINE_FEEDS = 12
_REPLACEMENT = "\ufffd".encode()
_PROBES = 64
_PROBE_SAMPLES = 1024
_FAST_STEPS = 4
"""A byte that changes at random does so by 32 on average."""


def check_not_copied_as_text(path: Path) -> None:
    """Among samples a line feed is a chance value, and seldom follows a carriage return."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _PROBE_BYTES) // 2)
        probe = file.read(_PROBE_BYTES)
    values = np.frombuffer(probe, np.uint8)
    feeds = np.flatnonzero(values[1:] == ord("\n"))
    converted = len(feeds) >= _FEWEST_LINE_FEEDS and (values[feeds] == ord("\r")).all()
    # A channel that is stuck at one value could spell this too, but then little else would vary.
    if converted and len(set(np.diff(feeds).tolist())) > _FEWEST_LINE_FEEDS / 2:
        raise _damaged("its line-feed bytes have been turned into Windows line endings")
    if probe.count(_REPLACEMENT) > len(probe) / 100:
        raise _damaged("many of its bytes have been replaced by a text encoding")


def check_not_shifted(
    path: Path, start: int, width: int, channels: int = 1, *, big_endian: bool = False
) -> None:
    """For samples of `width` bytes, `channels` to a frame, whose number does not fit the header.

    The leading byte of a sample changes slowly and the others fast. Where it is the other way
    round, bytes went missing or were added further up, and the file was not merely cut short.
    """
    samples, count = (path.stat().st_size - start) // width, _PROBE_SAMPLES + channels
    if samples < count:
        return
    for first in np.linspace(0, samples - count, _PROBES).astype(int).tolist():
        probe = np.fromfile(path, np.uint8, count * width, offset=start + first * width)
        lanes = probe.reshape(-1, width).astype(int)
        # Without the top bit, which is a float's sign.
        changes = np.abs((lanes[channels:] - lanes[:-channels] + 64) % 128 - 64).mean(axis=0)
        leading = changes[0 if big_endian else -1]
        if leading > _FAST_STEPS and leading > 2 * changes[changes > 0].min():
            raise _damaged("its samples are shifted by missing or added bytes")


def _damaged(how: str) -> InputError:
    return malformed(
        f"The file is damaged: {how}, as when a recording is copied in text mode (FTP in ASCII "
        "mode, Git's line-ending conversion, a text editor). Copy the original again as binary, "
        "or in a zip."
    )
