"""Atypical electrical activity: type 6 (AEAP) of Prichep et al. 2012.

The paper names the means, wavelets and fractal dimension, and the target, bursts of spike-wave
complexes. Here one wavelet band holds the spikes and another the waves; the two must repeat with
one period, and the fractal dimension must be low, which it is not in muscle or noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.bands import mean_frequency_hz
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector, Screen
from eegtriage.artifacts.fractal import higuchi_dimension
from eegtriage.artifacts.frames import anywhere, spread, widen, windows_at
from eegtriage.artifacts.rhythm import lagged_products
from eegtriage.base.values import BoolArray, FloatArray

PERIOD_SAMPLES = (20, 67)
"""1.5 to 5 complexes a second."""
ALPHA_PERIOD_SAMPLES = (8, 14)
"""Strong alpha also repeats after three cycles, so its own autocorrelation is taken off."""
WAVE_RATIO = 1.6
SPIKE_RATIO = 1.3
"""Times the usual RMS of each band, in a burst."""
UNBROKEN_WAVE_UV = 20.0
"""Spike-wave that never stops is its own background, so a usual RMS above this is examined too."""
SPIKE_SHARE = 0.1
"""The spikes' RMS over the waves'. Blinks and delta waves are smoother."""
MAX_DIMENSION = 1.7
"""Spike-wave gives 1.3 to 1.6, and muscle or noise nearly 2."""
MAX_WAVE_HZ = 5.5
"""Faster rhythms also repeat after two or three cycles."""


class Search(NamedTuple):
    reach_frames: int
    step_frames: int
    least_rhythm: float


BURST = Search(reach_frames=7, step_frames=3, least_rhythm=0.4)
"""1.5 s hold two of the slowest complexes, and two equal ones give an autocorrelation of 0.5."""
UNBROKEN = Search(reach_frames=20, step_frames=10, least_rhythm=0.35)
"""Over 4 s, chance gives less, so a weaker rhythm counts."""


def spike_waves(block: Block) -> BoolArray:
    """Spikes and slow waves that repeat together."""
    background = block.once(Background)
    wave_uv, spike_uv = block.wave.rms_uv, block.beta.rms_uv
    usual_wave_uv = background.usual(wave_uv)
    is_spiky = spike_uv > SPIKE_SHARE * wave_uv
    stands_out = (wave_uv > WAVE_RATIO * usual_wave_uv) & (
        spike_uv > SPIKE_RATIO * background.usual(spike_uv)
    )
    bursts = _complexes(block, is_spiky & stands_out, BURST)
    # Not near anything that stands out, which would decide the whole of the longer window.
    is_usual = (usual_wave_uv > UNBROKEN_WAVE_UV) & ~widen(stands_out, UNBROKEN.reach_frames)
    return bursts | _complexes(block, is_spiky & is_usual, UNBROKEN)


def _complexes(block: Block, is_candidate: BoolArray, search: Search) -> BoolArray:
    reach, step, least_rhythm = search
    rows, steps = np.nonzero(is_candidate[:, ::step])
    centres = steps * step

    waves = windows_at(block.bands.wave, rows, centres, reach)
    spikes = windows_at(block.bands.beta, rows, centres, reach)
    # The waves' slope, in which the background's slowest waves weigh less.
    repeats = _shared_rhythm(np.diff(waves), spikes[:, 1:]) > least_rhythm
    rows, centres = rows[repeats], centres[repeats]

    dimension = higuchi_dimension(windows_at(block.bands.whole, rows, centres, reach))
    found = (dimension < MAX_DIMENSION) & (mean_frequency_hz(waves[repeats]) < MAX_WAVE_HZ)
    marked = block.unmarked()
    marked[rows[found], centres[found]] = True
    return widen(marked, reach * 3 // 4)


def _shared_rhythm(waves: FloatArray, spikes: FloatArray) -> FloatArray:
    """The highest autocorrelation that the waves and the spikes' energy reach at one lag."""
    # Over 70 ms: a spike's width, and about the jitter of real complexes.
    energy = uniform_filter1d(spikes * spikes, 7, mode="constant")
    of_wave, of_energy = (
        _correlation(each) for each in (waves, energy - energy.mean(axis=1, keepdims=True))
    )
    lags = np.arange(PERIOD_SAMPLES[0], PERIOD_SAMPLES[1] + 1)
    alpha = of_wave[:, ALPHA_PERIOD_SAMPLES[0] : ALPHA_PERIOD_SAMPLES[1] + 1]
    both = np.minimum(
        of_wave[:, lags] - alpha.max(axis=1, initial=0, keepdims=True),
        # Spikes pause between complexes. Energy that merely lasts does not.
        of_energy[:, lags] - of_energy[:, lags // 2].clip(0),
    )
    rhythm: FloatArray = both.max(axis=1, initial=0)
    return rhythm


def _correlation(windows: FloatArray) -> FloatArray:
    products = lagged_products(windows, PERIOD_SAMPLES[1])
    products /= products[:, :1].clip(1e-30)
    return products


def spreading_spike_waves(block: Block) -> BoolArray:
    """At two sites or more. A contact that pops in rhythm stays at its own."""
    marked = block.once(spike_waves)
    return marked & spread(marked.sum(axis=0) >= min(2, len(marked)), anywhere(marked))


SPIKE_WAVE = Detector(
    "aeap",
    spike_waves,
    "Spike-wave-like activity",
    "activity like spike-wave bursts: have an expert read it",
)
SPIKE_WAVE_BURSTS = Screen(
    "spike_wave",
    "spike_wave",
    spreading_spike_waves,
    "spike-and-wave",
    lookalike="chewing or a tremor",
    recurrences=2,
    long_s=3,
)
