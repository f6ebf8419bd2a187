import re
import tomllib
from pathlib import Path

import pytest

from eegtriage.base.errors import InputError
from eegtriage.training.settings import Settings, load_settings

MANUAL = Path(__file__).parents[2] / "docs" / "training.md"


def load(tmp_path, text, encoding="utf-8", **overrides):
    path = tmp_path / "settings.toml"
    path.write_bytes(text.encode(encoding))
    return load_settings(path, **overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_overrule_the_file_and_paths_start_from_it(tmp_path, encoding):
    text = 'description = "Malmö"\r\nseed = 3\r\nmin_epochs = 12\r\nnorms_from = "norms"\r\n'
    settings = load(tmp_path, text, encoding, seed=0, min_epochs=None)
    assert (settings.description, settings.seed, settings.min_epochs) == ("Malmö", 0, 12)
    assert settings.norms_from == tmp_path / "norms"


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load(tmp_path, 'description = "Київ"', "cp1251")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sed = 1", "Unknown setting 'sed'"),
        ("[cascade.genetic]\nsize = 1", "Unknown setting 'cascade.genetic.size'"),
        ("[cascade]\nseed = 1", "belongs at the top"),
        ("seed = ", "not valid TOML"),
        ("min_epochs = 2", "min_epochs: .* 8"),
        ("max_epochs = 12", r"min_epochs \(24\) is above max_epochs"),
        ('name = "../x"', "Invalid setting name"),
        ('method = "svm"\nnorms_from = "x"', "svm has no norms"),
        ('[read]\nunit = "furlongs"', r"\[read\].*furlongs"),
        ('[bids]\ncolumn = "g"\ncategories = { a = 4 }', "bids.categories.a"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


def test_the_manuals_examples_load_and_name_every_top_level_key(tmp_path):
    examples = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    keys = {key for example in examples for key in tomllib.loads(example)}
    for example in examples:
        load(tmp_path, example)
    assert keys | {"norms_from", "prevalence", "structural_prevalence"} == set(
        Settings.model_fields
    )
