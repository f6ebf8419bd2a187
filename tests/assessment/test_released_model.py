"""The bundled model of 0.1.0, as a frozen case of a model file that users hold."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest

from benchmarks.injection import band_noise
from eegtriage import assess, from_array, read_recording
from eegtriage.assessment.scoring import score_features
from eegtriage.base.values import Span
from eegtriage.features import compute_features
from eegtriage.model.files import parse_model
from eegtriage.recording import FRONTAL_SITES
from eegtriage.report.sections.cascade import cut
from eegtriage.training.simulation import RATE_HZ, generate_eeg

FROZEN = Path(__file__).parents[1] / "service" / "frozen" / "0.1.0"


def frozen(name):
    return lzma.decompress((FROZEN / f"{name}.xz").read_bytes())


@pytest.fixture(scope="module")
def model():
    return parse_model(frozen("model.json"))


def test_it_gives_the_same_scores_on_the_same_epochs(model, tmp_path):
    stored = json.loads(frozen("expected.json"))["sqlite"]["ended"][0]
    then = stored["result"]
    (tmp_path / "rest.edf").write_bytes(frozen("simulated.edf"))
    spans = [Span(**epoch) for epoch in then["quality"]["epochs"]]
    epochs_uv = cut(read_recording(tmp_path / "rest.edf"), spans)
    now = score_features(compute_features(epochs_uv, model.feature_version), stored["age"], model)
    assert now.structural.model_dump() == pytest.approx(then["structural"], rel=1e-4)
    assert now.functional.model_dump() == pytest.approx(then["functional"], rel=1e-4)
    assert now.percentile == then["brain_function_percentile"]
    assert now.decision.confidence == pytest.approx(then["confidence"], rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "band_hz", "code"), [(1, (1.5, 5), "noisy_reference"), (5, (20, 80), "steady_muscle")]
)
def test_what_spoils_its_features_makes_it_inconclusive(model, rows, band_hz, code):
    signal_uv = generate_eeg(0)
    signal_uv += 20 * band_noise(np.random.default_rng(0), (rows, 45_000), RATE_HZ, *band_hz)
    result = assess(from_array(signal_uv, RATE_HZ, FRONTAL_SITES), 21, model)
    assert result.status == "inconclusive"
    assert {code, "features_spoiled"} <= {warning.code for warning in result.warnings}
