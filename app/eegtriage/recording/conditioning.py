"""Blocks of raw samples to gap-free segments in microvolts, the same for files and arrays."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from mmap import mmap

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.recording.drift import remove_drift
from eegtriage.recording.faults import FaultFinder
from eegtriage.recording.limits import MAX_GAPS, check_duration
from eegtriage.recording.resampling import Resampler
from eegtriage.recording.source import Block, Samples
from eegtriage.recording.types import Segment, SourceFault

SHORTEST_S = 1.0
"""A shorter stretch between gaps is mostly filter edge, and counts as part of the gap."""
_LARGEST_UV = 1e15
"""Beyond this a value is some program's mark for a missing sample."""
_HALF_UV = 6e4
"""Within what half precision holds."""
_LONG_S = 1200
_CHUNK_SAMPLES = 2**16
"""Longer blocks are split. Those under a quarter of this are gathered, since clipping is judged
against the surrounding samples."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do with the needed channels."""

    electrodes: Sequence[str]
    rates_hz: Sequence[float]
    mixing: FloatArray
    """Shape (sites, channels): stored values to microvolts against the final reference."""
    ear_gains_uv: FloatArray
    """Of the last channels, which are the ears. They are kept as recorded too."""
    to_rate_hz: float
    cutoff_hz: float
    start_s: float
    end_s: float


def condition(blocks: Iterable[Block], plan: Plan) -> tuple[list[Segment], list[SourceFault]]:
    segments: list[Segment] = []
    faults: list[SourceFault] = []
    scrap = None
    for stretch in _stretches(_present(_within(blocks, plan), plan), plan):
        if stretch.duration_s >= SHORTEST_S:
            segments.append(stretch.segment())
            faults += stretch.faults()
        elif scrap is None:
            scrap = stretch
    # A recording that is merely too short is inconclusive, not unreadable.
    if scrap and not segments:
        return [scrap.segment()], scrap.faults()
    return segments, faults


class _Stretch:
    """Resamples each channel as it arrives, so that channels may differ in rate."""

    def __init__(self, first: Block, plan: Plan) -> None:
        self.duration_s = 0.0
        self._start_s = first.start_s
        self._plan = plan
        self._offsets = [np.sort(row[:31])[len(row[:31]) // 2] for row in first.rows]
        self._resamplers = [
            Resampler(rate_hz, plan.to_rate_hz, plan.cutoff_hz) for rate_hz in plan.rates_hz
        ]
        self._finders = [
            FaultFinder(electrode, first.start_s, rate_hz)
            for electrode, rate_hz in zip(plan.electrodes, plan.rates_hz, strict=True)
        ]
        self._waiting: list[list[FloatArray]] = []
        self._waiting_samples = 0
        self._pieces: list[FloatArray] = []
        self._ears: list[FloatArray] = []

    def push(self, rows: Sequence[Samples]) -> None:
        self._waiting.append(list(map(_centred, rows, self._offsets)))
        self._waiting_samples += len(rows[0])
        self.duration_s += len(rows[0]) / self._plan.rates_hz[0]
        if self._waiting_samples < _CHUNK_SAMPLES // 4:
            return
        self._pass_on()
        if count := min(resampler.ready() for resampler in self._resamplers):
            self._pull(count, last=False)

    def segment(self) -> Segment:
        self._pass_on()
        self._pull(min(resampler.remaining() for resampler in self._resamplers), last=True)
        rate_hz = self._plan.to_rate_hz
        ears_uv: FloatArray | None = None
        if self._ears:
            # They only serve to undo the reference, so half precision spares a long file's memory.
            ears_uv = _joined(self._ears, rate_hz)
            ears_uv = ears_uv.clip(-_HALF_UV, _HALF_UV, out=ears_uv).astype(np.float16)
        signal_uv = _joined(self._pieces, rate_hz)
        signal_uv.flags.writeable = False
        return Segment(self._start_s, signal_uv, ears_uv)

    def faults(self) -> list[SourceFault]:
        return [fault for finder in self._finders for fault in finder.finish()]

    def _pass_on(self) -> None:
        for index, parts in enumerate(zip(*self._waiting, strict=True)):
            samples = np.concatenate(parts) if len(parts) > 1 else parts[0]
            self._finders[index].push(samples)
            self._resamplers[index].push(samples)
        self._waiting, self._waiting_samples = [], 0

    def _pull(self, count: int, *, last: bool) -> None:
        resampled = np.empty((len(self._resamplers), count), np.float32)
        for resampler, out in zip(self._resamplers, resampled, strict=True):
            resampler.pull(out, last=last)
        mixing, ear_gains_uv = self._plan.mixing, self._plan.ear_gains_uv
        self._pieces.append(np.matmul(mixing, resampled, out=self._piece(len(mixing), count)))
        if ears := len(ear_gains_uv):
            piece = self._piece(ears, count)
            self._ears.append(np.multiply(resampled[-ears:], ear_gains_uv[:, None], out=piece))

    def _piece(self, rows: int, count: int) -> FloatArray:
        """The heap would keep a freed piece's memory. A mapping of its own goes back at once."""
        memory = mmap(-1, 4 * rows * count) if count and self.duration_s > _LONG_S else None
        return np.ndarray((rows, count), np.float32, memory)


def _joined(pieces: list[FloatArray], rate_hz: float) -> FloatArray:
    """End to end, without drift. It empties the list."""
    stop = sum(piece.shape[1] for piece in pieces)
    signal_uv = np.empty((len(pieces[0]), stop), np.float32)
    # Freeing each piece once copied keeps the peak near one copy of the signal, not two.
    while pieces:
        piece = pieces.pop()
        signal_uv[:, stop - piece.shape[1] : stop] = piece
        stop -= piece.shape[1]
    remove_drift(signal_uv, rate_hz)
    return signal_uv


def _centred(row: Samples, offset: float) -> FloatArray:
    """Taking off the offset first keeps single precision exact enough."""
    centred: FloatArray = np.subtract(row, offset, dtype=np.result_type(row.dtype, np.float32))
    return centred.astype(np.float32, copy=False)


def _stretches(blocks: Iterable[Block], plan: Plan) -> Iterator[_Stretch]:
    stretch = None
    gaps, total_s = 0, 0.0
    for block in blocks:
        if stretch is None:
            stretch = _Stretch(block, plan)
        elif not block.continues:
            yield stretch
            stretch = _Stretch(block, plan)
            gaps += 1
        if gaps > MAX_GAPS:
            raise InputError(
                "too_many_gaps", f"The recording has over {MAX_GAPS} gaps or missing stretches."
            )
        length_s = len(block.rows[0]) / plan.rates_hz[0]
        total_s += length_s
        check_duration(round(total_s, 3), len(plan.mixing))
        chunks = math.ceil(max(map(len, block.rows)) / _CHUNK_SAMPLES)
        chunks = min(chunks, *map(len, block.rows))
        pieces = (np.array_split(row, chunks) if chunks > 1 else [row] for row in block.rows)
        for rows in zip(*pieces, strict=True):
            stretch.push(rows)
    if stretch:
        yield stretch


def _within(blocks: Iterable[Block], plan: Plan) -> Iterator[Block]:
    """The part of each block that lies in the caller's time span."""
    for block in blocks:
        if block.start_s >= plan.end_s:
            return
        length_s = len(block.rows[0]) / plan.rates_hz[0]
        from_s = min(max(plan.start_s - block.start_s, 0), length_s)
        to_s = min(plan.end_s - block.start_s, length_s)
        rows = [
            row[round(from_s * rate_hz) : round(to_s * rate_hz)]
            for row, rate_hz in zip(block.rows, plan.rates_hz, strict=True)
        ]
        if all(map(len, rows)):
            skipped_s = round(from_s * plan.rates_hz[0]) / plan.rates_hz[0]
            yield Block(block.start_s + skipped_s, rows, block.continues)


def _present(blocks: Iterable[Block], plan: Plan) -> Iterator[Block]:
    """Split blocks wherever any channel misses a sample.

    Only floating-point formats can miss one, and all of those have a single rate.
    """
    limits = _LARGEST_UV / np.abs(plan.mixing).max(axis=0).astype(np.float64).clip(1e-9)
    whole = True
    for block in blocks:
        if block.rows[0].dtype.kind != "f":
            yield block
            continue
        present = np.ones(len(block.rows[0]), bool)
        for row, limit in zip(block.rows, limits.tolist(), strict=True):
            present &= np.abs(row) < limit
        runs = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2)
        starts, stops = runs.T
        kept = (stops - starts >= SHORTEST_S * plan.rates_hz[0]) | (stops == len(present))
        kept[:1] = True
        for start, stop in runs[kept].tolist():
            yield Block(
                block.start_s + start / plan.rates_hz[0],
                [row[start:stop] for row in block.rows],
                continues=block.continues and whole and start == 0,
            )
        whole = bool(present[-1])
