"""Runs the detectors and the screens over a recording, a block at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from eegtriage.artifacts.bands import split_bands
from eegtriage.artifacts.block import Block, Known
from eegtriage.artifacts.catalogue import DETECTORS, SCREENS
from eegtriage.artifacts.ears import dropouts
from eegtriage.artifacts.frames import anywhere, frames_in, runs, widen
from eegtriage.artifacts.review import Stretch, review_spans
from eegtriage.artifacts.timeline import Timeline
from eegtriage.artifacts.types import Artifact, ReviewSpan
from eegtriage.base.values import BoolArray
from eegtriage.recording.types import Recording

BLOCK_FRAMES = frames_in(600)
"""The paper's whole recording. Memory stays flat, and thresholds follow a long one's changes."""
SHORTEST_FRAMES = frames_in(2)
"""Under this, nothing can be called usual."""
FAULT_MARGIN_FRAMES = 3
"""The reader's filters spread the edge of a flat or clipped stretch."""
MARKED_BAD = "marked_bad"
"""The one reason to leave a span out that is no state of the patient's. It is screened in full."""


@dataclass(frozen=True, eq=False)
class Scan:
    artifacts: tuple[Artifact, ...]
    removed: BoolArray
    """For each frame of the timeline."""
    review: tuple[ReviewSpan, ...]


def scan(recording: Recording, timeline: Timeline, dead: Sequence[str]) -> Scan:
    artifacts: list[Artifact] = []
    removed = np.zeros(timeline.frames, bool)
    seen: dict[str, list[Stretch]] = {screen.kind: [] for screen in SCREENS}
    at_rest = ~timeline.covered(s for s in recording.left_out if s.reason != MARKED_BAD)
    is_dead = np.isin(recording.sites, dead)
    for start, stop in _blocks(timeline.frames):
        pieces = list(timeline.pieces(start, stop))
        flat, clipped = _source_faults(recording, timeline, start, stop)
        flat |= dropouts(recording, pieces)
        flat, clipped = (widen(each, FAULT_MARGIN_FRAMES) for each in (flat, clipped))
        bands = split_bands([(segment.signal_uv, first, end) for segment, first, end in pieces])
        block = Block(recording.sites, bands, Known(flat, clipped, is_dead, at_rest[start:stop]))
        for detector in DETECTORS:
            for first, end, sites in _stretches(block, block.once(detector.mark), start):
                removed[first:end] = True
                artifacts += (
                    Artifact(type=detector.type, start_s=start_s, end_s=end_s, sites=sites)
                    for start_s, end_s in timeline.spans_s(first, end)
                )
        for screen in SCREENS:
            seen[screen.kind] += _stretches(block, block.once(screen.mark), start)
        del block, bands  # Or they would last until the next ones are made.
    artifacts.sort(key=lambda found: found.start_s)
    return Scan(tuple(artifacts), removed, review_spans(timeline, seen))


def _stretches(block: Block, marked: BoolArray, start: int) -> Iterator[Stretch]:
    for first, end in runs(anywhere(marked)).tolist():
        sites = tuple(compress(block.sites, anywhere(marked[:, first:end].T)))
        yield Stretch(start + first, start + end, sites)


def _blocks(frames: int) -> Iterator[tuple[int, int]]:
    if frames >= SHORTEST_FRAMES:
        count = math.ceil(frames / BLOCK_FRAMES)
        yield from pairwise(frames * index // count for index in range(count + 1))


def _source_faults(recording: Recording, timeline: Timeline, start: int, stop: int) -> BoolArray:
    """Where the raw samples were flat, and where clipped. A fault of an ear is in every site."""
    flat, clipped = faults = np.zeros((2, len(recording.sites), stop - start), bool)
    for fault in recording.faults:
        frames = timeline.frames_of(fault.start_s, fault.end_s)
        first, end = max(frames.start - start, 0), max(frames.stop - start, 0)
        is_site = fault.electrode in recording.sites
        rows = recording.sites.index(fault.electrode) if is_site else slice(None)
        (flat if fault.kind == "flat" else clipped)[rows, first:end] = True
    return faults
