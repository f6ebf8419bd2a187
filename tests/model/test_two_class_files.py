import json

import pytest

from eegtriage.base.errors import ModelError
from eegtriage.model.files import parse_model
from tests.training.two_class_cohorts import METHODS, outcome


@pytest.mark.parametrize("method", METHODS)
def test_a_model_survives_its_file(method):
    model = outcome(method).model
    loaded = parse_model(model.content)
    assert (type(loaded), loaded.sha256) == (type(model), model.sha256)
    assert loaded.model_dump() == model.model_dump()


@pytest.mark.parametrize(
    ("method", "change", "cause"),
    [
        ("svm", {"method": "diffusion"}, "diffusion"),
        ("svm", {"method": "process"}, "binning"),
        ("svm", {"postures": ["seated"]}, "no feature named"),
        ("svm", {"postures": ["seated", "foam", "firm"]}, "training range"),
        ("svm", {"coefficients": []}, "one coefficient"),
        ("svm", {"support_vectors": [[]]}, "one value for each feature"),
        ("svm", {"width": 0}, "at width"),
        ("svm", {"intercept": float("nan")}, "at intercept"),
        ("process", {"binning": 4}, "5 sites of 64 samples"),
        ("process", {"weights": [1.0]}, "one weight"),
        ("process", {"sites": ["Fp1", "Fp2", "F7", "F8", "EKG"]}, "not a scalp site"),
        ("variogram", {"sites": ["Fp1", "Fp2"]}, "each distance"),
        ("variogram", {"training_range": {"mean": [0], "scale": [], "limit": 1}}, "needs a scale"),
    ],
)
def test_an_inconsistent_file_is_refused_with_its_cause(method, change, cause):
    fields = json.loads(outcome(method).model.content) | change
    with pytest.raises(ModelError, match=cause):
        parse_model(json.dumps(fields).encode())
