"""Simulated injuries: the effects that Prichep et al. 2012 and Cao et al. 2008 report.

The papers give directions and not sizes, so sizes are drawn over a wide range. Signals have the
shape (5, samples), in the order Fp1, Fp2, F7, F8, AFz.
"""

from dataclasses import dataclass, replace

import numpy as np

from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import Category, FloatArray
from eegtriage.training.simulation.shaping import (
    background_uv,
    band,
    bump,
    filtered,
    shaped_noise,
    waxing,
)

DIFFUSE = (1.0, 1.0, 0.9, 0.9, 1.0)
FOCI = (
    (1.0, 0.4, 0.7, 0.15, 0.6),  # left frontal
    (0.4, 1.0, 0.15, 0.7, 0.6),  # right frontal
    (0.55, 0.15, 1.0, 0.05, 0.3),  # left temporal
    (0.15, 0.55, 0.05, 1.0, 0.3),  # right temporal
)
SPECTRUM_WINDOW_S = 4


@dataclass(frozen=True)
class Injury:
    """Effect sizes. The defaults change nothing."""

    alpha_slowing_hz: float = 0.0
    alpha_gain: float = 1.0
    """Of the alpha peak's amplitude above the background."""
    beta_gain: float = 1.0
    decoupling: float = 0.0
    """The share of each site's 4-25 Hz power that becomes independent of the other sites."""
    delta: float = 0.0
    """Added amplitude, as a multiple of the background's."""
    theta: float = 0.0
    topography: tuple[float, ...] = DIFFUSE
    """How strongly each site sees the slow waves and the loss of fast activity."""
    fast_loss: float = 0.0
    """The share of amplitude above 8 Hz lost at the focus, which makes it asymmetric."""
    steepening: float = 0.0
    """Added to the exponent of the 1/f spectrum."""


def draw_injury(category: Category, rng: np.random.Generator, severity: float = 1.0) -> Injury:
    """At severity 1 it is plain to see. Near 0.2, it is as small as concussion studies find."""
    if category == 1:
        return Injury()
    functional = Injury(
        alpha_slowing_hz=severity * rng.uniform(0.5, 2.5),
        alpha_gain=rng.uniform(0.3, 0.9) ** severity,
        beta_gain=rng.uniform(0.5, 0.9) ** severity,
        decoupling=severity * rng.uniform(0.05, 0.45),
    )
    if category == 2:
        return replace(functional, theta=severity * rng.uniform(0.2, 0.7))
    is_focal = rng.random() < 0.6
    return replace(
        functional,
        delta=severity * rng.uniform(0.5, 2.0),
        theta=severity * rng.uniform(0.3, 1.2),
        topography=FOCI[rng.integers(len(FOCI))] if is_focal else DIFFUSE,
        fast_loss=severity * rng.uniform(0.1, 0.45),
        steepening=severity * rng.uniform(0.1, 0.6),
    )


def injure(
    signal_uv: FloatArray, rate_hz: float, injury: Injury, rng: np.random.Generator
) -> FloatArray:
    """Apply an injury. No injury takes the same steps, so that the steps leave no signature."""
    weights = np.array(injury.topography)[:, None]

    def response(hz: FloatArray) -> FloatArray:
        beta = 1 + (injury.beta_gain - 1) * band(13, 35)(hz)
        focal = 1 - injury.fast_loss * weights * band(8, 1000)(hz)
        slope = (np.maximum(hz, 1) / 4) ** (-injury.steepening / 2)
        gain: FloatArray = beta * focal * slope * _alpha_response(signal_uv, rate_hz, injury, hz)
        return gain

    reshaped = filtered(_decoupled(signal_uv, rate_hz, injury.decoupling, rng), rate_hz, response)
    slow = injury.delta * _slow_waves(rng, signal_uv.shape, rate_hz, rng.uniform(1.5, 3.0))
    slow += injury.theta * _slow_waves(rng, signal_uv.shape, rate_hz, rng.uniform(4.0, 6.5))
    injured: FloatArray = reshaped + background_uv(signal_uv, rate_hz) * weights * slow
    return injured


def _alpha_response(
    signal_uv: FloatArray, rate_hz: float, injury: Injury, hz: FloatArray
) -> FloatArray:
    """The gain that moves and shrinks the alpha peak while the background under it stays."""
    size = round(SPECTRUM_WINDOW_S * rate_hz)
    own_uv = signal_uv - signal_uv.mean(axis=0)
    windows = own_uv[:, : own_uv.shape[1] // size * size].reshape(len(own_uv), -1, size)
    power = np.median(np.abs(windowed_spectra(windows)) ** 2, axis=1).mean(axis=0)
    bins_hz = np.fft.rfftfreq(size, 1 / rate_hz).clip(0.1)
    flanks = ((bins_hz >= 3) & (bins_hz <= 6)) | ((bins_hz >= 14) & (bins_hz <= 17))
    line = np.polyfit(np.log(bins_hz[flanks]), np.log(power[flanks]), 1)
    excess = (power - np.exp(np.polyval(line, np.log(bins_hz)))).clip(0)
    peak = np.where((bins_hz > 7) & (bins_hz < 13.5), excess, 0)
    moved = injury.alpha_gain**2 * np.interp(bins_hz + injury.alpha_slowing_hz, bins_hz, peak)
    gain: FloatArray = np.interp(hz, bins_hz, np.sqrt((power - peak + moved) / power))
    return gain


def _decoupled(
    signal_uv: FloatArray, rate_hz: float, share: float, rng: np.random.Generator
) -> FloatArray:
    """Swap a share of each site's power for the same site's signal from another time."""
    size = signal_uv.shape[1]
    shifts = rng.permutation(np.arange(1, len(signal_uv) + 1)) * size // (len(signal_uv) + 1)
    # Clipped, so that a blink or a pop is not copied into clean time.
    limit = 4 * background_uv(signal_uv, rate_hz)
    other = np.array([np.roll(row, by) for row, by in zip(signal_uv, shifts, strict=True)])
    swapped = band(4, 25)
    kept = filtered(signal_uv, rate_hz, lambda hz: np.sqrt(1 - share * swapped(hz) ** 2))
    added = filtered(other, rate_hz, swapped).clip(-limit, limit)
    mixed: FloatArray = kept + np.sqrt(share) * added
    return mixed


def _slow_waves(
    rng: np.random.Generator, shape: tuple[int, ...], rate_hz: float, centre_hz: float
) -> FloatArray:
    """Polymorphic waves of unit power: part shared by all sites, part local."""
    spectrum = bump(centre_hz, rng.uniform(0.7, 1.4))
    shared = rng.uniform(0.4, 0.9)
    waves = np.sqrt(shared) * shaped_noise(rng, shape[-1:], rate_hz, spectrum)
    waves = waves + np.sqrt(1 - shared) * shaped_noise(rng, shape, rate_hz, spectrum)
    modulated: FloatArray = waves * waxing(rng, shape[-1], rate_hz, depth=0.25)
    return modulated
