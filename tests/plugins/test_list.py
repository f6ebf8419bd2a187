"""A method is one package and one line."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import eegtriage
from eegtriage.base.methods import methods
from eegtriage.model.base import ModelFile
from eegtriage.report.presenter import Presenter

SOURCE = Path(eegtriage.__file__).parent


def test_a_toy_method_trains_scores_reports_and_is_served(tmp_path):
    command = [sys.executable, "-m", "tests.plugins.use_toy", tmp_path]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2], timeout=300)
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "Slowness" in seen["terminal"]
    assert "Excess slowness" in seen["report"]
    assert "Toy slowness" in seen["fhir"]
    assert [model["method"] for model in seen["models"]] == ["cascade", "toy"]
    assert seen["served"]["method"] == "toy"
    assert seen["served"]["model"]["accuracy"]["functional"]["people"] == 12


@pytest.mark.parametrize("spec", methods().values(), ids=methods())
def test_each_listed_part_is_there(spec):
    assert callable(spec.load("assess"))
    assert issubclass(spec.load("presenter"), Presenter)
    assert bool(spec.model) == bool(spec.trainer) == bool(spec.settings)
    if spec.model:
        assert issubclass(spec.load("model"), ModelFile)
        assert spec.load("model").model_fields["method"].default == spec.name
        assert spec.load("trainer")(spec.load("settings")()).sites


def test_the_command_line_the_api_the_loader_and_the_report_branch_on_no_method():
    files = [
        file for part in ("cli", "service", "report") for file in (SOURCE / part).rglob("*.py")
    ]
    files += [SOURCE / "model" / "files.py", SOURCE / "assessment" / "dispatch.py"]
    named = [
        f"{file.relative_to(SOURCE)}:{node.lineno}"
        for file in files
        if file.stem not in methods()  # A method's own section.
        for comparison in ast.walk(ast.parse(file.read_text()))
        if isinstance(comparison, ast.Compare)
        for node in ast.walk(comparison)
        if isinstance(node, ast.Constant) and node.value in methods()
    ]
    assert named == []
