"""Programs rely on these names. Add to the lists; never take from them."""

import pytest

import eegtriage
import eegtriage.methods

PUBLIC = {
    eegtriage: {
        *("EegTriageError", "InputError", "ModelError", "ReadOptions", "Recording", "Result"),
        *("assess", "from_array", "load_model", "local_parts", "positions_m", "read_recording"),
        "from_mne",
    },
    eegtriage.methods: {
        *("QDF", "ForwardSelector", "GeneticSelector", "SelectingSVM", "spectral_features"),
        *("Process", "VariogramClassifier", "VariogramSurfaces", "DiffusionComponents"),
    },
}


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_each_public_name_is_there_and_no_other(package):
    assert set(package.__all__) == PUBLIC[package]
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert not hasattr(package, "no_such_name")
