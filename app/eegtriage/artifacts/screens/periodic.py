"""Periodic discharges: one waveform that recurs at nearly even intervals, with pauses between."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.frames import FRAME_SAMPLES, anywhere, quantile, runs, widen
from eegtriage.artifacts.ocular import has_blink_field, has_glance_field
from eegtriage.artifacts.screens.slowing import slowing
from eegtriage.artifacts.screens.suppression import SUPPRESSION, suppression
from eegtriage.artifacts.sites import FOREHEAD, examined_rows, field_of
from eegtriage.base.values import BoolArray, FloatArray, IntArray

DISCHARGES = 6
"""The ACNS asks for six cycles."""
APART_SAMPLES = (30, 90)
"""Two searches: for single discharges up to 3 a second, and for slow ones that come as bursts."""
LONGEST_INTERVAL_SAMPLES = 400
JITTER = 0.25
"""Of the median interval, as a logarithm. One interval of the five may be further off."""
PROMINENCE, MEDIAN_PROMINENCE = 8.0, 13.0
"""The energy of a discharge's slope over that of the pauses: each, and at the median. A sine has
2, and the peaks of irregular slow waves up to about 12."""
LIKENESS = 0.72
"""The share of the discharges' power that their mean waveform keeps. Chance gives about 0.35."""
LOOSE_LIKENESS = 0.55
BURST_PROMINENCE = 40.0
"""Bursts of several spikes differ in shape. Standing out this far, they count as loosely alike."""
PREVALENCE = 0.4
"""Loosely alike discharges count where they fill this share of the time, or on a slow or
suppressed background. On that, so do those that could be blinks."""
REACH_SAMPLES = 25
IN_FIELD = 0.5
"""Of the largest site's amplitude. The ACNS calls a pattern lateralised from a half down."""
LEAST_SPREAD = 0.3
"""The brain reaches both sites of a side. A popping contact stays at its own."""
FAINT_UV = 15.0
"""From peak to peak. What shows this faintly on a flat background is the pulse."""
SLOWEST_BEAT_SAMPLES = 150
HEARTBEAT_SHARE = 0.2
"""Power above 12.5 Hz over that at 0.8-6 Hz. A discharge brings a slow wave, and a QRS none."""


class Run(NamedTuple):
    rows: BoolArray
    frames: slice
    is_alike: bool
    may_be_blinks: bool


def periodic_discharges(block: Block) -> BoolArray:
    sure, loose, blinks = block.unmarked(), block.unmarked(), block.unmarked()
    for run in _trains(block):
        marked = blinks if run.may_be_blinks else sure if run.is_alike else loose
        marked[run.rows, run.frames] = True
    is_prevalent = anywhere(sure | loose).mean() > PREVALENCE
    is_abnormal = anywhere(block.once(slowing))
    lulls = anywhere(block.once(suppression))
    if len(runs(lulls)) >= SUPPRESSION.recurrences:
        is_abnormal = is_abnormal | widen(lulls, LONGEST_INTERVAL_SAMPLES // FRAME_SAMPLES)
    sure |= (loose & is_prevalent) | ((loose | blinks) & is_abnormal)
    return sure


def _trains(block: Block) -> Iterator[Run]:
    signal_uv = block.bands.wave + block.bands.alpha
    sides = [rows for sites in FOREHEAD.values() if (rows := block.rows(*sites))]
    for rows in sides or [examined_rows(block.sites)]:
        slope = np.gradient(signal_uv[rows].mean(axis=0))
        energy = uniform_filter1d(slope * slope, 15)
        pauses, tops = _surroundings(energy)
        for apart in APART_SAMPLES:
            peaks = np.flatnonzero(energy == maximum_filter1d(energy, 2 * apart + 1))
            peaks = peaks[(peaks > 2 * REACH_SAMPLES) & (peaks < len(energy) - 2 * REACH_SAMPLES)]
            prominence = energy[peaks] / pauses[peaks // 100]
            # A lesser ripple between discharges must not break their rhythm.
            stands_out = (prominence > PROMINENCE) & (energy[peaks] > 0.3 * tops[peaks // 100])
            peaks, prominence = peaks[stands_out], prominence[stands_out]
            for even in _even_runs(peaks):
                at = _steepest(slope, peaks[even])
                if run := _judged(block, signal_uv, rows, at, float(np.median(prominence[even]))):
                    yield run


def _surroundings(energy: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each second, the energy's low and high levels in the ten seconds around it."""
    around = sliding_window_view(np.pad(energy[::10], (45, 64), "symmetric"), 100)[::10]
    ordered = np.sort(around)
    return ordered[:, 30].clip(1e-6), ordered[:, 95]


def _even_runs(peaks: IntArray) -> list[slice]:
    if len(peaks) < DISCHARGES:
        return []
    intervals = sliding_window_view(np.diff(peaks), DISCHARGES - 1)
    jitter = np.abs(np.log(intervals / quantile(intervals.astype(float), 0.5)[:, None]))
    is_even = (np.sort(jitter)[:, -2] < JITTER) & (intervals.max(axis=1) < LONGEST_INTERVAL_SAMPLES)
    return [slice(first, first + DISCHARGES) for first in np.flatnonzero(is_even).tolist()]


def _steepest(slope: FloatArray, peaks: IntArray) -> IntArray:
    """The sample near each peak at which the discharges line up."""
    near = peaks[:, None] + np.arange(-10, 11)
    slopes = slope[near]
    sign = np.sign(slopes.max(axis=1).sum() + slopes.min(axis=1).sum())
    at: IntArray = near[:, 0] + (sign * slopes).argmax(axis=1)
    return at


def _judged(
    block: Block, signal_uv: FloatArray, rows: list[int], at: IntArray, prominence: float
) -> Run | None:
    """None for events that differ in shape, or come from the heart, the eyes or one contact."""
    if prominence < MEDIAN_PROMINENCE:
        return None
    samples = at[:, None] + np.arange(-REACH_SAMPLES, REACH_SAMPLES + 1)
    waves = signal_uv[:, samples]
    waves -= waves.mean(axis=2, keepdims=True)
    mean = waves.mean(axis=1)
    likeness = np.square(mean[rows]).mean() / np.square(waves[rows]).mean()
    if likeness < LOOSE_LIKENESS and prominence < BURST_PROMINENCE:
        return None
    bands = block.bands
    slow, beta, gamma = (
        band[:, samples][rows].mean(axis=1) for band in (bands.wave, bands.beta, bands.gamma)
    )
    is_heartbeat = np.median(np.diff(at)) < SLOWEST_BEAT_SAMPLES and (
        np.square(beta + gamma).sum() > HEARTBEAT_SHARE * np.square(slow).sum()
    )
    field = field_of(mean if likeness > LOOSE_LIKENESS else waves.reshape(len(waves), -1))
    is_lone = np.sort(np.abs(field[rows]))[-2:][0] < LEAST_SPREAD
    is_faint = np.ptp(mean, axis=1).max() < FAINT_UV
    if is_heartbeat or is_faint or is_lone or has_glance_field(block.sites, field):
        return None
    wave = bands.whole[np.abs(field).argmax(), samples].mean(axis=0)
    points_up = wave.max() > -wave.min()
    first, last = (at[[0, -1]] // FRAME_SAMPLES).tolist()
    return Run(
        np.abs(field) > IN_FIELD,
        slice(first - 2, last + 4),
        is_alike=bool(likeness > LIKENESS),
        may_be_blinks=bool(points_up and has_blink_field(block.sites, field)),
    )


PERIODIC_DISCHARGES = Screen(
    "periodic_discharges",
    "spike_wave",
    periodic_discharges,
    "periodic discharges",
    lookalike="a heartbeat, a pump or regular blinking",
    gives_way=True,
)
