"""The manual's worked example, run as a user would, on simulated people."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "docs" / "example.py"
QUICK = "[cascade]\nfolds = 5\nmembers = 2\nbeam = 1\nclimb_sweeps = 0\nmax_features = 2"


def test_a_folder_becomes_a_validated_model_that_is_served(tmp_path):
    folder, out, settings = tmp_path / "recordings", tmp_path / "out", tmp_path / "quick.toml"
    # Not declared as simulated, so that the test can reach the highest level of evidence.
    runpy.run_path(str(EXAMPLE))["simulate"](folder, people=30)
    settings.write_text(QUICK)
    command = [sys.executable, EXAMPLE, folder, out, "--settings", settings]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout

    tested = json.loads((out / "tested" / "evaluation.json").read_text())
    model = json.loads((out / "assessment.json").read_text())["result"]["model"]
    assert model == tested["model"]
    assert model["evidence"] == "externally_validated"
    assert model["accuracy"]["functional"]["auc"] == tested["functional"]["auc"]["value"]
    for text in (printed, (out / "report.html").read_text()):
        assert "In a separate cohort of 10 people" in text
