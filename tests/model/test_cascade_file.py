import json
import pickle

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from eegtriage import ModelError, load_model
from eegtriage.base.bundled import bundled_folder
from eegtriage.features import FEATURES, NAMES
from eegtriage.model.discriminant import to_score
from eegtriage.model.files import parse_model


def test_the_breakdown_adds_up_to_the_log_likelihood_ratio():
    discriminant = load_model().structural
    z = dict(zip(NAMES, np.random.default_rng(0).normal(size=len(NAMES)), strict=True))

    def log_ratio(member):
        x = [z[name] for name in member.features]
        positive, negative = (
            multivariate_normal(each.mean, each.covariance).logpdf(x)
            for each in (member.positive, member.negative)
        )
        return positive - negative

    expected = np.mean([log_ratio(member) for member in discriminant.members])
    expected *= discriminant.quadratic_weight
    expected += discriminant.intercept + sum(w * z[name] for name, w in discriminant.linear.items())
    assert discriminant.breakdown(z).log_ratio == pytest.approx(expected)


def test_the_score_rises_without_saturating():
    scores = to_score(np.array([-1e4, -1e3, 0, 2, 1e3, 1e4]), 2)
    assert (np.diff(scores) > 0).all()
    assert scores[2:4] == pytest.approx([50, 75])
    assert 0 < scores[0] < scores[-1] < 100


def test_the_percentile_falls_as_the_slowing_grows():
    healthy = load_model().healthy
    ranks = [healthy.percentile(each) for each in (-100, np.median(healthy.slowings), 100)]
    assert ranks == [99, 49, 1]


def test_without_a_direction_the_percentile_falls_as_the_deviation_grows():
    healthy = load_model().healthy.model_copy(update={"direction": {}, "slowings": ()})
    ranks = [healthy.percentile(each) for each in (0, np.median(healthy.deviations), 100)]
    assert ranks == [99, 49, 1]


def test_the_bundled_model_uses_only_portable_features_and_its_card_is_its_own():
    model = load_model()
    members = (*model.structural.members, *model.functional.members)
    used = {name for member in members for name in member.features} | set(model.healthy.features)
    assert used <= {feature.name for feature in FEATURES if feature.portable}
    assert model.sha256 in (bundled_folder("models") / "demo" / "card.md").read_text()


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["format_version"], 2, "format_version 2"),
        (["feature_version"], 0, "feature_version 0"),
        (["evidence"], "proven", "evidence"),
        (["structural", "threshold"], float("nan"), "structural.threshold"),
        (["structural", "members", 0, "features", 0], "no.such.feature", "no.such.feature"),
        (["structural", "members", 0, "positive", "covariance", 0, 0], -1, "positive definite"),
        (["norms", "features", NAMES[0], 2], 0, "greater than 0"),
    ],
)
def test_a_damaged_model_is_refused_by_its_cause(path, value, cause):
    fields = place = json.loads(load_model().content)
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    with pytest.raises(ModelError, match=cause):
        parse_model(json.dumps(fields).encode())


@pytest.mark.parametrize("content", [b"", b"[]", b"[" * 100_000, pickle.dumps({})], ids=len)
def test_other_files_are_not_models(content):
    with pytest.raises(ModelError):
        parse_model(content)
