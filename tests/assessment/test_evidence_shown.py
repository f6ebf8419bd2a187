"""The evidence reaches everyone who reads a result, whatever the method."""

import json
from functools import cache

import pytest

from eegtriage import assess, load_model
from eegtriage.cli.summary import print_result
from eegtriage.model.evidence import EpochCounts, ModelAccuracy, TaskAccuracy
from eegtriage.report import Case, fhir_bundle, render_html
from tests.training.two_class_cohorts import METHODS, outcome, recording, recording_of, signal_uv

GOOD = TaskAccuracy(
    **{"auc": 0.91, "low": 0.72, "high": 0.97, "people": 64, "inconclusive": 0.05, "unusable": 0},
    **{"sensitivity": 0.8, "sensitivity_low": 0.63, "sensitivity_high": 0.9},
    **{"specificity": 0.75, "specificity_low": 0.58, "specificity_high": 0.87},
)
GUESS = GOOD.model_copy(update={"auc": 0.55, "low": 0.4, "high": 0.7})
each_method = pytest.mark.parametrize("method", ["cascade", *METHODS])


@cache
def result_of(method, task, evidence="cross_validated", **changes):
    model = load_model() if method == "cascade" else outcome(method).model
    accuracy = task and ModelAccuracy(functional=task)
    model = model.updated(evidence=evidence, accuracy=accuracy, **changes)
    healthy = [recording(0), recording(2)][: model.recordings_needed]
    return assess(healthy, 21, model, min_epochs=8)


def shown(result, capsys):
    """In the terminal, the report and FHIR; then FHIR's status."""
    print_result(result)
    case = Case(result=result)
    report = fhir_bundle(case)["entry"][0]["resource"]
    texts = capsys.readouterr().out, render_html(case), report["conclusion"]
    return [" ".join(text.split()) for text in texts], report["status"]


@each_method
def test_accuracy_is_said_in_plain_words(method, capsys):
    result = result_of(method, GOOD)
    assert json.loads(result.model_dump_json())["model"]["accuracy"]["functional"]["auc"] == 0.91
    texts, status = shown(result, capsys)
    assert status == "final"
    for text in texts:
        assert "In cross-validation on 64 people, the model found 80% of those with" in text
        assert "Its AUC was 0.91 (0.72 to 0.97)" in text
        assert "It gave no category for 5%." in text
        assert "chance" not in text


@each_method
@pytest.mark.parametrize("evidence", ["cross_validated", "externally_validated"])
def test_a_guessing_model_is_never_final_and_says_so_first(method, evidence, capsys):
    result = result_of(method, GUESS, evidence)
    assert result.warnings[0].code == "no_better_than_chance"
    texts, status = shown(result, capsys)
    assert status == "preliminary"
    assert all("(by a model no better than chance)" in text for text in texts)
    assert not any("-validated" in text or "Externally" in text for text in texts)


def test_a_demonstrations_figures_are_called_simulated(capsys):
    texts, _ = shown(result_of("cascade", GOOD, "demonstration"), capsys)
    assert all("On simulated injuries of 64 people, which is not clinical" in t for t in texts)


def test_a_file_without_accuracy_gives_null_and_says_so(capsys):
    result = result_of("variogram", None)
    assert result.model.accuracy is None
    assert all("records no accuracy" in text for text in shown(result, capsys)[0])


@each_method
def test_other_epoch_counts_than_the_models_are_a_warning(method):
    result = result_of(method, GOOD, epochs=EpochCounts(fitted=(24, 48), evaluated=(24, 48)))
    assert "epochs_outside_training" in {warning.code for warning in result.warnings}


def test_each_postures_epoch_count_is_judged():
    first = result_of("svm", GOOD).quality.clean_epochs
    model = outcome("svm").model.updated(epochs={"fitted": (8, first), "evaluated": (8, first)})
    result = assess(
        [recording(0), recording_of(signal_uv(2, seconds=60))], None, model, min_epochs=8
    )
    [warning] = [each for each in result.warnings if each.code == "epochs_outside_training"]
    assert f"on {result.postures[1].quality.clean_epochs} clean epochs" in warning.message


@pytest.mark.parametrize("method", METHODS)
def test_a_new_model_withholds_a_doubtful_category_1_and_an_old_one_does_not(method):
    gloomy = outcome(method).model.calibration.at(1 - 1e-9)
    new = result_of(method, GOOD, calibration=gloomy)
    assert (new.status, new.warnings[0].code) == ("inconclusive", "injury_not_excluded")
    old = result_of(method, None, calibration=gloomy, least_confidence=0)
    assert (old.category, old.confidence < 0.5) == (1, True)


def test_a_result_is_a_frame_with_a_row_for_each_feature():
    result = result_of("cascade", GOOD)
    frame = result.to_frame()
    assert list(frame) == ["family", "derivation", "band", "value", "z"]
    assert list(frame.index) == list(result.features)
    name = "relative_power.theta.Fp1-F7"
    expected = ["relative_power", "Fp1-F7", "theta", *dict(result.features[name]).values()]
    assert frame.loc[name].tolist() == expected
    assert frame.loc["scale_free.F7"].isna().tolist() == [False, False, True, False, False]
    empty = result_of("variogram", GOOD).to_frame()
    assert (len(empty), empty.dtypes.to_dict()) == (0, frame.dtypes.to_dict())
