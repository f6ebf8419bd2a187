"""Measures of the cross-spectrum."""

import numpy as np
from numpy.typing import NDArray

from eegtriage.base.values import FloatArray
from eegtriage.features.bands import BANDS
from eegtriage.features.estimates import coupling_logit, jackknifed
from eegtriage.features.feature import Family
from eegtriage.features.montage import FIRST, PAIRS, SECOND
from eegtriage.features.spectra import IN_BAND, Epochs


def coherence(epochs: Epochs) -> FloatArray:
    """The logit of |Sab|^2 / (Saa Sbb), with each spectrum summed over the band."""

    def transformed(cross: NDArray[np.complex128], power: FloatArray) -> FloatArray:
        return coupling_logit(np.abs(cross) ** 2 / (power[..., FIRST] * power[..., SECOND]))

    return jackknifed(transformed, epochs.band_cross, IN_BAND @ epochs.epoch_power.swapaxes(1, 2))


def phase_lag(epochs: Epochs) -> FloatArray:
    """Radians by which the second derivation lags the first.

    Folded into a half circle, so that a bipolar pair in antiphase does not jump between -pi and
    pi. It keeps its sign, because a magnitude would grow as epochs get fewer.
    """
    cross = epochs.band_cross.sum(axis=0)
    lag: FloatArray = np.arctan2(cross.imag, np.abs(cross.real))
    return lag


FAMILIES = (
    Family("coherence", "{band} coherence", coherence, PAIRS, BANDS),
    Family("phase_lag", "{band} phase lag", phase_lag, PAIRS, BANDS),
)
