"""Programs rely on these names. Add to the lists; never take from them."""

import json
from pathlib import Path

import pytest

import eegtriage
import eegtriage.methods
from tests.surface import surface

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
NEW_DEFAULTS = {("VariogramClassifier", "thetas"), ("Result", "software_version")}
"""The first changed on purpose, and the upgrade notes say so. The second names each release."""


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_each_public_name_is_there_and_no_other(package):
    assert set(package.__all__) == PUBLIC[package]
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert not hasattr(package, "no_such_name")


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.glob("released/surface-*.json")), ids=lambda f: f.stem
)
def test_a_released_call_or_command_keeps_its_arguments_and_defaults(file):
    today = surface()
    for name, released in json.loads(file.read_text()).items():
        by_position = [each[:2] for each in released if each[1] == "position"]
        assert [each[:2] for each in today[name][: len(by_position)]] == by_position, name
        defaults = {key: default for key, _, default in today[name]}
        for key, _, default in released:
            assert defaults.pop(key) == default or (name, key) in NEW_DEFAULTS, (name, key)
        assert "required" not in defaults.values(), name
