"""The one windowed spectrum."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from eegtriage.base.values import FloatArray


@cache
def hann(samples: int) -> FloatArray:
    """The periodic window, scaled so that a spectrum's powers add up to the variance."""
    window = np.hanning(samples + 1)[:-1]
    scaled: FloatArray = window * np.sqrt(2 / (samples * np.sum(window**2)))
    scaled.flags.writeable = False
    return scaled


def windowed_spectra(frames: FloatArray) -> NDArray[np.complex128]:
    """Of each frame along the last axis, without its mean and under a Hann window.

    A bin's squared size is its power, in the signal's unit squared. The bins are those of
    `np.fft.rfftfreq`.
    """
    return np.fft.rfft((frames - frames.mean(axis=-1, keepdims=True)) * hann(frames.shape[-1]))
