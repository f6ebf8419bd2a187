"""Samples stored as a plain binary matrix, as BrainVision and EEGLAB have them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegtriage.recording.limits import BLOCK_BYTES, MAX_GAPS
from eegtriage.recording.source import Block, Note, Samples


@dataclass(frozen=True)
class Frames:
    path: Path
    dtype: np.dtype[Any]
    channels: int
    length: int
    offset: int = 0
    multiplexed: bool = True
    """Sample by sample, rather than channel by channel."""

    def read(self, needed: Sequence[int]) -> Iterator[list[Samples]]:
        batch = max(1, BLOCK_BYTES // (self.channels * self.dtype.itemsize))
        for start in range(0, self.length, batch):
            count = min(batch, self.length - start)
            if self.multiplexed:
                frames = self._values(start * self.channels, count * self.channels)
                yield [frames[index :: self.channels] for index in needed]
            else:
                yield [self._values(index * self.length + start, count) for index in needed]

    def _values(self, first: int, count: int) -> Samples:
        offset = self.offset + first * self.dtype.itemsize
        return np.fromfile(self.path, self.dtype, count, offset=offset)


def timed(batches: Iterable[Sequence[Samples]], rate_hz: float, first: int = 0) -> Iterator[Block]:
    """Consecutive batches as blocks, from the sample `first` on."""
    position = first
    for rows in batches:
        yield Block(position / rate_hz, rows, continues=position > first)
        position += len(rows[0])


def epoch_edges(epoch: int, length: int, rate_hz: float) -> list[Note]:
    """Where a file that was cut into epochs of this many samples is spliced."""
    edges = range(epoch, length, epoch)[: MAX_GAPS + 1] if epoch > 0 else ()
    return [Note(edge / rate_hz, 0.0, ("boundary",)) for edge in edges]
