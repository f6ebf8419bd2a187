"""The fields by which the eyes can be told from the brain. Amplitudes are (sites, ...)."""

from collections.abc import Sequence

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray

MIDLINE_SHARE = 0.75
"""Of Fp1 and Fp2. The eyes' field has fallen below this on the midline, and the brain's has not."""
EVENNESS = 0.5
"""The smaller of Fp1 and Fp2 over the larger. Both eyes move together."""
SCISSOR_SHARE = 0.35
"""Of the largest site, at F7 and at F8, with opposite signs."""


def has_blink_field(sites: Sequence[str], amplitude: FloatArray) -> BoolArray:
    """Positive at both poles, as the cornea rolls up, and falling off towards the midline."""
    midline = "AFz" if "AFz" in sites else "Fz"
    if not {"Fp1", "Fp2", midline} <= set(sites):
        return np.zeros(amplitude.shape[1:], bool)
    left, right, middle = (amplitude[sites.index(site)] for site in ("Fp1", "Fp2", midline))
    is_even = np.minimum(left, right) > EVENNESS * np.maximum(left, right)
    return np.asarray(is_even & (middle < MIDLINE_SHARE * (left + right) / 2))


def has_glance_field(sites: Sequence[str], amplitude: FloatArray) -> bool:
    if not {"F7", "F8"} <= set(sites):
        return False
    product = amplitude[sites.index("F7")] * amplitude[sites.index("F8")]
    return bool(product < -((SCISSOR_SHARE * np.abs(amplitude).max()) ** 2))
