import numpy as np
import pytest

from eegtriage.artifacts import clean
from eegtriage.features import UNIVARIATE, compute_features
from eegtriage.recording import read_recording


@pytest.fixture(scope="session")
def epochs_uv(simulated_file):
    return clean(read_recording(simulated_file)).epochs_uv


@pytest.fixture
def noise_uv():
    """White noise of 10 uV, independent at each site."""
    return np.random.default_rng(0).normal(0, 10, (48, 5, 256))


@pytest.fixture(scope="session")
def named():
    def features_by_name(epochs_uv, *version):
        names = (feature.name for feature in UNIVARIATE)
        return dict(zip(names, compute_features(epochs_uv, *version), strict=True))

    return features_by_name
