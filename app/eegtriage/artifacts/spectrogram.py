"""The background's band powers over time, before any cleaning."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.detectors.eyes import blink_field, vertical_eye_movements
from eegtriage.artifacts.detectors.low_amplitude import absence
from eegtriage.artifacts.epochs import EPOCH_SAMPLES
from eegtriage.artifacts.frames import (
    FRAME_SAMPLES,
    SHORTEST_SPAN_FRAMES,
    anywhere,
    frames_in,
    quantile,
)
from eegtriage.artifacts.sites import differences, examined_rows
from eegtriage.artifacts.spectra import HZ, TINY
from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import FloatArray, IntArray

BANDS_HZ = ((1.5, 4), (4, 7.5), (8, 13))
WINDOW_FRAMES = 26
STEP_FRAMES = WINDOW_FRAMES // 2
SPAN_WINDOWS = frames_in(60) // STEP_FRAMES
"""A background is judged over a minute, or over all of a shorter recording."""
FEWEST_WINDOWS = 6
QUIET_SHARE = 0.25
"""Artifacts come and go, and only add power. The brain's background is there in the quiet times."""
CONSTANT_BLINKING = 0.25
"""The share of the time in blinks from which few windows are free of one."""

_HZ = HZ[: np.searchsorted(HZ, BANDS_HZ[-1][1])]
_IN_BAND = np.array([(low <= _HZ) & (high > _HZ) for low, high in BANDS_HZ], np.float32).T


class QuietPower(NamedTuple):
    """Each power is (bands, derivations, spans), and the bands are delta, theta and alpha."""

    frames: list[slice]
    sites: FloatArray
    pairs: FloatArray
    mean: FloatArray
    """Of the sites' mean signal."""


class Spectrogram:
    """Of the forehead, wherever it gives a signal and the patient is at rest."""

    def __init__(self, block: Block) -> None:
        examined = examined_rows(block.sites)
        self.rows = [row for row in examined if not block.known.is_dead[row]]
        self.is_usable = block.known.at_rest & ~anywhere(block.once(absence)[self.rows])
        unusable = np.concatenate([[0], np.cumsum(~self.is_usable)])
        starts = np.arange(0, len(self.is_usable) - WINDOW_FRAMES + 1, STEP_FRAMES)
        starts = starts[unusable[starts + WINDOW_FRAMES] == unusable[starts]]
        is_long = np.count_nonzero(self.is_usable) >= SHORTEST_SPAN_FRAMES
        is_enough = self.rows and is_long and len(starts) >= FEWEST_WINDOWS
        self.quiet = _quiet_power(_without_blinks(block, self.rows), starts) if is_enough else None


def _without_blinks(block: Block, rows: list[int]) -> FloatArray:
    """Constant blinking leaves no quiet times, so its field is projected out.

    If the "blinks" are discharges, the slow background that comes with them remains.
    """
    signal_uv = block.bands.whole[rows]
    is_constant = anywhere(block.once(vertical_eye_movements)).mean() > CONSTANT_BLINKING
    if not is_constant or (field := blink_field(block)) is None:
        return signal_uv
    unit = field[rows] / np.linalg.norm(field[rows])
    return signal_uv - np.outer(unit, unit @ signal_uv)


def _quiet_power(signal_uv: FloatArray, starts: IntArray) -> QuietPower:
    sites = len(signal_uv)
    spectra = np.empty((sites, len(starts), len(_HZ)), np.complex64)
    for site, windows in enumerate(sliding_window_view(signal_uv, EPOCH_SAMPLES, axis=1)):
        spectra[site] = windowed_spectra(windows[starts * FRAME_SAMPLES])[:, : len(_HZ)]
    weights = np.vstack([np.eye(sites), differences(sites), np.full(sites, 1 / sites)])
    parts = np.tensordot(weights.astype(np.float32), spectra.view(np.float32), 1)
    power = ((parts * parts) @ _IN_BAND.repeat(2, axis=0)).transpose(2, 0, 1)

    size = min(SPAN_WINDOWS, len(starts))
    firsts = [*range(0, len(starts) - size, size // 6), len(starts) - size]
    quiet = quantile(sliding_window_view(power, size, axis=2)[:, :, firsts], QUIET_SHARE) + TINY
    frames = [slice(starts[first], starts[first + size - 1] + WINDOW_FRAMES) for first in firsts]
    return QuietPower(frames, quiet[:, :sites], quiet[:, sites:-1], quiet[:, -1:])
