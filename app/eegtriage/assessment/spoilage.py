"""Whether a condition of the recording reaches the features that one model uses.

A mild one is judged against the model's norms, so a model that was trained under it is not refused.
"""

from collections.abc import Collection

import numpy as np

from eegtriage.artifacts.types import NOISY_REFERENCE_CODE, STEADY_MUSCLE_CODE
from eegtriage.assessment.feature_table import FeatureTable
from eegtriage.base.values import Notice
from eegtriage.features import BANDS, FEATURES, NAMES, UNIVARIATE
from eegtriage.features.bipolar import IS_BIPOLAR, share_of
from eegtriage.model.cascade import CascadeModel

REFERENCE_Z = 1.5
"""By how much delta power's mean z-score at the sites may pass that between them."""
MUSCLE_Z = 3.0
"""Of the fast beta share, at any derivation."""
MUSCLE_SHARE = 0.6
"""Power at 25-35 Hz over the scored band's. From here, muscle distorts every band's share."""
MUSCLE_HZ = 12.5

_DELTA = np.array([(f.family, f.band) == ("absolute_power", "delta") for f in FEATURES])
_DELTA[len(UNIVARIATE) :] = False
_FAST_BETA = share_of("beta2")
_FAST_BANDS = {None, *(band.name for band in BANDS if band.high_hz > MUSCLE_HZ)}
_FAST = frozenset(feature.name for feature in FEATURES if feature.band in _FAST_BANDS)
_MONOPOLAR = frozenset(np.array(NAMES)[~IS_BIPOLAR].tolist())


def spoilage(codes: Collection[str], features: FeatureTable, model: CascadeModel) -> Notice | None:
    z = features.numbers[:, 1]
    excess = z[_DELTA & ~IS_BIPOLAR].mean() - z[_DELTA & IS_BIPOLAR].mean()
    if NOISY_REFERENCE_CODE in codes and excess > REFERENCE_Z and model.used_features & _MONOPOLAR:
        cause, remedy = "the reference's noise", "Mend that contact"
    elif STEADY_MUSCLE_CODE in codes and _is_spoiled_by_muscle(features, model):
        cause, remedy = "the muscle activity", "Have the patient relax"
    else:
        return None
    return Notice(
        code="features_spoiled",
        message=f"This model relies on measures that {cause} distorts, so it gives no category. "
        f"{remedy}, and record again.",
    )


def _is_spoiled_by_muscle(features: FeatureTable, model: CascadeModel) -> bool:
    values, z = features.numbers.T
    if np.median(values[_FAST_BETA & IS_BIPOLAR]) > np.log(MUSCLE_SHARE):
        return True
    return bool(z[_FAST_BETA].max() > MUSCLE_Z and model.used_features & _FAST)
