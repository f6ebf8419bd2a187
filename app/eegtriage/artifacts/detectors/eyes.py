"""Eye movements: types 1.a (VEM) and 1.b (HEM) of Prichep et al. 2012."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector
from eegtriage.artifacts.frames import FRAME_SAMPLES, anywhere, frame_any, quantile, spread, widen
from eegtriage.artifacts.ocular import has_blink_field
from eegtriage.artifacts.sites import field_of
from eegtriage.artifacts.trains import MAX_SKEW, slow_wave_trains, standardised, usual_fast_uv
from eegtriage.base.values import BoolArray, FloatArray

PEAK_DEVIATIONS = 3.5
"""Gaussian background of these bands passes it once in a minute or two."""
VEM_FALL_OFF = 0.8
"""The eyes' field falls to about half at F7 and F8. A wave as large there is not from the eyes."""
HEM_SIDE_SHARE = 0.15
"""Of the F7-F8 difference, from each side. A slow wave under one electrode is no scissor."""
HELD_SAMPLES = 50
FEWEST_HELD = 60
"""Fewer such means give no estimate of their spread."""
HELD_DEVIATIONS = 3.25
"""Means over half a second have fewer chances to pass a limit than single waves have."""
ROVING_SHARE = 0.65
"""Of the time with opposite signs at F7 and F8. The brain and the reference keep it under half."""
ROVING_SPREAD = 1.2
"""Times the RMS at 6-25 Hz: the background's spread that is assumed under roving eyes."""
TAIL_DEVIATIONS = 2.0
"""A movement lasts until the signal is back among the background."""
TAIL_FRAMES = 8
"""Bounded, or one blink among persistent slow waves would take them all with it."""


def vertical_eye_movements(block: Block) -> BoolArray:
    """Large peaks at Fp1 and Fp2, at the same time and in the same direction."""
    marked = block.unmarked()
    if not (poles := block.rows("Fp1", "Fp2")):
        return marked
    background, trains = block.once(Background), block.once(slow_wave_trains).all
    wave = block.bands.wave
    left, right = (_deviations(wave[row], background) for row in poles)
    size = np.abs(left + right) / 2
    is_peak = (np.minimum(left, right) > PEAK_DEVIATIONS) | (
        np.maximum(left, right) < -PEAK_DEVIATIONS
    )
    is_peak[1:-1] &= (size[1:-1] >= size[:-2]) & (size[1:-1] >= size[2:])
    if sides := block.rows("F7", "F8"):
        at = np.flatnonzero(is_peak)
        front_uv, side_uv = (wave[:, at][rows].mean(axis=0) for rows in (poles, sides))
        is_peak[at] = side_uv * front_uv < VEM_FALL_OFF * front_uv**2
        is_peak[at] |= has_blink_field(block.sites, wave[:, at])
    marked[poles] = _with_tails(frame_any(is_peak) & ~trains[poles].all(axis=0), size)
    return marked


def horizontal_eye_movements(block: Block) -> BoolArray:
    """A large, slow difference between F7 and F8, where the two have opposite polarity."""
    marked = block.unmarked()
    if not (sides := block.rows("F7", "F8")):
        return marked
    background, trains = block.once(Background), block.once(slow_wave_trains).all
    bands = block.bands
    # A held gaze is a plateau, most of which lies below the slow band.
    held = uniform_filter1d(bands.whole[sides], HELD_SAMPLES)
    is_roving = _roves(block, sides)
    widest_uv = ROVING_SPREAD * float(usual_fast_uv(block)[sides].mean()) if is_roving else np.inf
    searches = [(bands.slow[sides], PEAK_DEVIATIONS)]
    if held.shape[1] >= FEWEST_HELD * HELD_SAMPLES:
        searches.append((held, HELD_DEVIATIONS))
    for (left, right), limit in searches:
        size = np.abs(_deviations(left - right, background, widest_uv))
        is_scissor = size > limit
        at = np.flatnonzero(is_scissor)
        weaker_uv = np.minimum(np.abs(left[at]), np.abs(right[at]))
        is_scissor[at] = (left[at] * right[at] < 0) & (
            weaker_uv > HEM_SIDE_SHARE * np.abs(left[at] - right[at])
        )
        marked[sides] |= _with_tails(frame_any(is_scissor) & ~trains[sides].any(axis=0), size)
    return marked


def _roves(block: Block, sides: list[int]) -> bool:
    """Whether F7 and F8 oppose each other most of the time, as under eyes that never rest."""
    left, right = block.bands.slow[sides, ::FRAME_SAMPLES]
    return bool(np.mean(left * right < 0) > ROVING_SHARE)


def blink_field(block: Block) -> FloatArray | None:
    """Each site's share of the waves that `vem` marks, if on the whole they look like blinks."""
    marked = anywhere(block.once(vertical_eye_movements))
    if not marked.any():
        return None
    waves_uv = block.bands.wave[:, marked.repeat(FRAME_SAMPLES)]
    front = standardised(waves_uv[block.rows("Fp1", "Fp2")].mean(axis=0))
    field = field_of(waves_uv)
    points_up = (front * front * front).mean() > MAX_SKEW
    return field if points_up and has_blink_field(block.sites, field) else None


def _deviations(
    signal_uv: FloatArray, background: Background, widest_uv: float = np.inf
) -> FloatArray:
    """The signal in standard deviations of its background.

    Blinks all point one way. Judged by its narrower side, the spread stays that of the
    background even when someone blinks every second.
    """
    sample = signal_uv.reshape(-1, FRAME_SAMPLES)[background.frames, ::5].ravel()
    low, middle, high = (float(quantile(sample, share)) for share in (0.159, 0.5, 0.841))
    return (signal_uv - middle) / max(min(middle - low, high - middle, widest_uv), 1e-3)


def _with_tails(peaks: BoolArray, size: FloatArray) -> BoolArray:
    tails = widen(frame_any(size > TAIL_DEVIATIONS), 1)
    return widen(spread(peaks, tails & widen(peaks, TAIL_FRAMES)), 1)


_KEEP_STILL = "ask the patient to keep the eyes closed and still"
BLINKS = Detector("vem", vertical_eye_movements, "Blinks", f"blinks: {_KEEP_STILL}")
GLANCES = Detector("hem", horizontal_eye_movements, "Eye movement", f"eye movements: {_KEEP_STILL}")
