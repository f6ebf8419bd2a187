"""Entropies of the amplitude histogram."""

from functools import partial

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.features.feature import Family
from eegtriage.features.montage import DERIVATIONS
from eegtriage.features.spectra import Epochs

BIN_UV = 5.0
_BINS = 1024
"""Covers 2,560 microvolts each way, far past what cleaning keeps."""


def shannon_entropy(epochs: Epochs) -> FloatArray:
    shares = epochs.once(_shares)
    entropy: FloatArray = -np.sum(shares * np.log(np.where(shares > 0, shares, 1)), axis=1)
    return entropy


def tsallis_entropy(q: int, epochs: Epochs) -> FloatArray:
    """-ln(1 - (q - 1) T): the entropy T = (1 - sum p^q) / (q - 1) crowds against its ceiling."""
    transformed: FloatArray = -np.log(np.sum(epochs.once(_shares) ** q, axis=1))
    return transformed


def _shares(epochs: Epochs) -> FloatArray:
    """The share of each derivation's samples in each bin, pooled over the epochs."""
    shares = []
    for samples_uv in epochs.derivations_uv.swapaxes(0, 1):
        # Unlike clip, these put a NaN in a bin too.
        bins = np.fmin(np.fmax(samples_uv / BIN_UV + _BINS // 2, 0), _BINS - 1).astype(np.intp)
        shares.append(np.bincount(bins.ravel(), minlength=_BINS) / bins.size)
    return np.array(shares)


FAMILIES = (
    Family("shannon_entropy", "amplitude entropy (Shannon)", shannon_entropy, DERIVATIONS),
    *(
        Family(
            f"tsallis_entropy_q{q}",
            f"amplitude entropy (Tsallis, q = {q})",
            partial(tsallis_entropy, q),
            DERIVATIONS,
        )
        for q in (3, 5)
    ),
)
