"""Breaks and gaps that marks and flag channels show, made in any format's blocks."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from eegtriage.recording.source import Block, Channel

_INTERPOLATED = re.compile(r"(eeg|is)?[ _.]?interpolated", re.IGNORECASE)
_EARLY_SAMPLES = 0.25
"""Programs put a join on the sample that follows it, or half a sample before."""


def broken(
    blocks: Iterable[Block], breaks_s: Iterable[float], rates_hz: Sequence[float]
) -> Iterator[Block]:
    """A break takes no time, so that times stay those of the file's events and of its viewers."""
    rate_hz = rates_hz[0]
    times_s = sorted(time_s - _EARLY_SAMPLES / rate_hz for time_s in breaks_s)
    for block in blocks:
        length = len(block.rows[0])
        first, last = (
            bisect_left(times_s, block.start_s + (at - 1) / rate_hz) for at in (0, length)
        )
        cuts = {math.ceil((time_s - block.start_s) * rate_hz) for time_s in times_s[first:last]}
        if not cuts:
            yield block
            continue
        for start, stop in pairwise(sorted({0, *(at for at in cuts if 0 < at < length), length})):
            rows = [
                row[round(start * own_hz / rate_hz) : round(stop * own_hz / rate_hz)]
                for row, own_hz in zip(block.rows, rates_hz, strict=True)
            ]
            continues = block.continues and start == 0 and 0 not in cuts
            yield Block(block.start_s + start / rate_hz, rows, continues)


def interpolation_flag(channels: Sequence[Channel], rates_hz: Sequence[float]) -> int | None:
    """The channel in which a wireless headset flags the samples that it made up."""
    flags = (
        at
        for at, channel in enumerate(channels)
        if _INTERPOLATED.fullmatch(channel.label) and {channel.rate_hz} == set(rates_hz)
    )
    return next(flags, None)


def without_interpolated(blocks: Iterable[Block], flag: Channel) -> Iterator[Block]:
    """The last row is the flag. Where it is raised, the others miss a sample."""
    for block in blocks:
        *rows, flags = block.rows
        made_up = np.abs((flags - flag.zero) * flag.gain) >= 0.5
        yield Block(block.start_s, [np.where(made_up, np.nan, r) for r in rows], block.continues)
