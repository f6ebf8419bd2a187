"""Simulated differences between recordings that say nothing about injury.

Every category gets them alike, so that a model cannot lean on the features that they move.
Amplitudes are multiples of the background's, and small enough to pass cleaning.
"""

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.training.simulation.shaping import (
    Response,
    background_uv,
    band,
    filtered,
    shaped_noise,
    waxing,
)

VERTICAL_EYES = np.array([[1.0], [1.0], [0.4], [0.4], [0.5]])
LATERAL_EYES = np.array([[0.3], [-0.3], [1.0], [-1.0], [0.0]])


def add_nuisance(signal_uv: FloatArray, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """Vary the reference, gain and filters, and add the residue of eyes, contacts and muscle."""
    sites, size = signal_uv.shape

    def source(count: int, response: Response, largest: float) -> FloatArray:
        # Squaring makes most recordings nearly clean and a few clearly not.
        amplitude = largest * rng.random((count, 1)) ** 2
        return amplitude * shaped_noise(rng, (count, size), rate_hz, response)

    muscle = 2.2 * rng.random() ** 2 * rng.uniform(0.3, 1.3, (sites, 1))
    residue = (
        VERTICAL_EYES * source(1, _wandering, 2.0) * waxing(rng, size, rate_hz, depth=0.4)
        + LATERAL_EYES * source(1, _wandering, 1.0) * waxing(rng, size, rate_hz, depth=0.4)
        + rng.random() * source(sites, _wandering, 3.0)  # skin potentials and contacts
        + muscle * shaped_noise(rng, (sites, size), rate_hz, band(20, 90))
        + source(sites, band(0.5, 100), 0.4)  # amplifier noise
        + source(1, band(0.5, 4), 2.0)  # the reference's contact
    )
    # What the reference picks up is EEG too, and reaches every site alike.
    reference = rng.random() * np.roll(signal_uv.mean(axis=0), size // 2 + round(7 * rate_hz))
    gain = 2 ** rng.uniform(-0.5, 1.5) * rng.uniform(0.92, 1.08, (sites, 1))
    varied = gain * (signal_uv + reference + background_uv(signal_uv, rate_hz) * residue)
    low_hz, high_hz = rng.uniform(0.1, 1.0), rng.uniform(25, 100)
    return filtered(
        varied, rate_hz, lambda hz: hz / np.hypot(hz, low_hz) / np.hypot(1, (hz / high_hz) ** 2)
    )


def _wandering(hz: FloatArray) -> FloatArray:
    """Steps and drift, whose power falls with the square of frequency."""
    response: FloatArray = hz / (hz**2 + 0.5**2)
    return response
