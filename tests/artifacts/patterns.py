"""Simulated abnormal patterns, written from their ACNS definitions (Hirsch et al. 2021)."""

import numpy as np

from benchmarks.injection import Raw, band_noise, inject, plateau, spike_wave
from tests.artifacts.signals import RATE_HZ, TIME_S, resting

GENERALISED = np.array([[1], [1], [0.7], [0.7], [1]])
LEFT = np.array([[0.8], [0.1], [1], [0.05], [0.3]])
RIGHT = LEFT[[1, 0, 3, 2, 4]]


def during(start_s, end_s):
    """One between these times, with smooth edges."""
    window = np.zeros(TIME_S.size)
    first, end = round(start_s * RATE_HZ), round(end_s * RATE_HZ)
    window[first:end] = plateau(end - first, 0.3 * RATE_HZ)
    return window


def discharges(period_s=1.0, field=GENERALISED, size_uv=120):
    """A negative sharp wave and its slow wave, with a tenth's jitter."""
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.9, 1.1, 300)) * period_s
    after_s = TIME_S - times_s[np.abs(TIME_S[:, None] - times_s - 0.1).argmin(axis=1)]
    sharp, slow = (
        np.exp(-0.5 * ((after_s - at_s) / width_s) ** 2)
        for at_s, width_s in ((0, 0.03), (0.13, 0.06))
    )
    return size_uv * field * (0.5 * slow - sharp)


def rhythm(hz=2.0, field=GENERALISED, size_uv=50):
    """`hz` may change with time."""
    return size_uv * field * np.sin(2 * np.pi * np.cumsum(hz + 0 * TIME_S) / RATE_HZ)


def slow_waves(low_hz, high_hz, field=GENERALISED, size_uv=20):
    waves = band_noise(np.random.default_rng(3), (6, TIME_S.size), RATE_HZ, low_hz, high_hz)
    return size_uv * field * (0.85 * waves[0] + 0.5 * waves[1:])


def with_events(injector):
    return inject(Raw(resting(), RATE_HZ), injector, np.random.default_rng(1))[0].signal_uv


def slow_bursts():
    bursts = sum(during(start_s, start_s + 5) for start_s in (10, 30, 50, 70))
    return resting() + slow_waves(1, 4, LEFT, 90) * bursts


FINDINGS = {
    "evolving_rhythm": lambda: resting() + rhythm(8 - (TIME_S - 30) / 5) * during(30, 52),
    "spike_wave": lambda: with_events(spike_wave),
    "rhythmic_delta": lambda: resting() + rhythm() * during(30, 42),
    "periodic_discharges": lambda: resting() + discharges() * during(30, 50),
    "suppression": lambda: resting() * np.where(TIME_S % 15 < 4, 0.1, 1),
    "attenuation": lambda: resting() * np.where(TIME_S % 5 < 2, 0.36, 1.4),
    "low_voltage": lambda: resting() * 0.3,
    "voltage_asymmetry": lambda: resting() * np.array([[1], [0.4], [1], [0.4], [1]]),
    "slowing": lambda: resting() + slow_waves(3, 7),
    "slow_bursts": slow_bursts,
}
"""One recording for each kind of finding."""
