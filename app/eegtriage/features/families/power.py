"""The traditional measures of the power spectrum."""

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.features.bands import BANDS, TOTAL
from eegtriage.features.feature import Family
from eegtriage.features.montage import DERIVATIONS, FIRST, PAIRS, SECOND
from eegtriage.features.spectra import FREQUENCIES_HZ, IN_BAND, IN_TOTAL, Epochs

_PARTS = [row for row, band in enumerate(BANDS) if band != TOTAL]


def absolute_power(epochs: Epochs) -> FloatArray:
    """ln of square microvolts."""
    return np.log(epochs.band_power)


def relative_power(epochs: Epochs) -> FloatArray:
    """ln of the band's power over the rest of 1.5-25 Hz: for a band inside that, its logit."""
    rest = (IN_TOTAL * (1 - IN_BAND[_PARTS])) @ epochs.power
    return np.log(epochs.band_power[_PARTS] / rest)


def mean_frequency(epochs: Epochs) -> FloatArray:
    """ln of the power-weighted mean, in hertz."""
    return np.log((IN_BAND * FREQUENCIES_HZ) @ epochs.power / epochs.band_power)


def asymmetry(epochs: Epochs) -> FloatArray:
    """ln(a / b), which is Fisher's transform of (a - b) / (a + b), doubled."""
    return np.log(epochs.band_power[:, FIRST] / epochs.band_power[:, SECOND])


FAMILIES = (
    Family("absolute_power", "absolute {band} power", absolute_power, DERIVATIONS, BANDS),
    Family(
        "relative_power",
        "relative {band} power",
        relative_power,
        DERIVATIONS,
        tuple(BANDS[row] for row in _PARTS),
        portable=True,
    ),
    Family(
        "mean_frequency", "mean {band} frequency", mean_frequency, DERIVATIONS, BANDS, portable=True
    ),
    Family("asymmetry", "{band} power asymmetry", asymmetry, PAIRS, BANDS),
)
