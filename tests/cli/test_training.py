"""train, norms and evaluate from end to end, on simulated recordings."""

import hashlib
import json
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import eegtriage
from eegtriage.artifacts import clean
from eegtriage.cli import app
from eegtriage.features import NAMES, compute_features
from eegtriage.training.cohorts import extraction
from eegtriage.training.outputs import folder as outputs
from eegtriage.training.simulation import write_simulated_edf

QUICK = """
min_epochs = 8
max_epochs = 8
[cascade]
max_features = 1
beam = 1
climb_sweeps = 0
[svm]
sites = ["Fp1", "Fp2", "F7", "F8", "AFz"]
max_features = 3
folds = 2
[process]
references = [4]
folds = 2
[variogram]
folds = 2
"""


def rows(numbers):
    return [f"r{n}.edf,patient-{n},{20 + n % 7},{1 + n % 3}" for n in numbers]


TRAINING, SEPARATE = rows(range(15)), rows(range(15, 30))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for n in range(30):
        write_simulated_edf(folder / f"r{n}.edf", seed=n, seconds=45, category=1 + n % 3)
    return folder


@pytest.fixture(scope="module")
def run(study):
    def invoke(*command, out, listed=TRAINING, settings="", exit_code=0):
        (study / "cohort.csv").write_text("\n".join(["file,subject,age,category", *listed]))
        (study / "settings.toml").write_text(settings + QUICK)
        options = ["--out", out, "--settings", study / "settings.toml"]
        options += ["--jobs", 1, "--cache", study / "cache"] if "--jobs" not in command else []
        arguments = map(str, [*command, study / "cohort.csv", *options])
        result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return invoke


@pytest.fixture(scope="module")
def cascade(run, study):
    run("train", out=study / "cascade")
    return study / "cascade"


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    """They are most of a small run's time. The module's one cascade draws them."""
    monkeypatch.setattr(outputs, "draw_plots", lambda *_: {})


def stored(folder, name="evaluation.json"):
    return json.loads((folder / name).read_text())


def codes(folder):
    return {warning["code"] for warning in stored(folder)["warnings"]}


def score(study, model, *options):
    arguments = ["score", study / "r15.edf", "--age", 22, "--min-epochs", 8, "--model", model]
    result = CliRunner().invoke(app, list(map(str, [*arguments, "--json", *options])))
    return json.loads(result.stdout)


def test_train_writes_the_contracts_files_and_names_nobody(cascade, study):
    evaluation = stored(cascade)
    for task in ("structural", "functional"):
        assert evaluation[task]["nested_auc"] == evaluation[task]["auc"]["value"]
        assert set(evaluation[task]["optimistic"]) == {"ten_fold", "leave_one_out"}
    assert [sum(row) for row in evaluation["confusion"]] == [5, 5, 5]
    assert "**Cross-validated.**" in (cascade / "card.md").read_text()
    assert len(list(cascade.glob("*.png"))) == 4
    assert score(study, cascade)["model"] == evaluation["model"]
    for file in cascade.iterdir():
        for private in ("patient-", "r1.edf", str(study)):
            assert private.encode() not in file.read_bytes()


@pytest.mark.parametrize("method", ["svm", "process", "variogram"])
def test_each_method_trains_scores_and_is_evaluated(run, study, tmp_path, method):
    run("train", "--method", method, out=tmp_path / "model")
    assert stored(tmp_path / "model")["structural"] is None
    assert score(study, tmp_path / "model", "--method", method)["method"] == method
    run("evaluate", tmp_path / "model", out=tmp_path / "test", listed=SEPARATE)
    tested = stored(tmp_path / "test")
    level = (
        "externally_validated" if tested["functional"]["auc"]["low"] > 0.5 else "cross_validated"
    )
    assert tested["model"]["evidence"] == level
    assert (tmp_path / "test" / "model.json").exists() == (level == "externally_validated")


def test_a_seed_gives_the_same_bytes_from_the_cache_and_from_other_processes(run, tmp_path):
    common = ("train", "--method", "process", "--seed")
    run(*common, 7, "--jobs", 2, out=tmp_path / "fresh")
    run(*common, 7, "--jobs", 1, out=tmp_path / "cached")
    run(*common, 8, "--jobs", 1, out=tmp_path / "other")
    for name in ("model.json", "evaluation.json", "card.md"):
        assert (tmp_path / "fresh" / name).read_bytes() == (tmp_path / "cached" / name).read_bytes()
    fresh, other = (stored(tmp_path / name, "model.json") for name in ("fresh", "other"))
    assert fresh["references"] != other["references"]


def test_a_separate_cohort_validates_a_copy_that_differs_in_evidence_alone(run, cascade, tmp_path):
    original = stored(cascade, "model.json")
    run("evaluate", cascade, out=tmp_path, listed=SEPARATE)
    assert stored(cascade, "model.json") == original
    copy, evaluation = stored(tmp_path, "model.json"), stored(tmp_path)
    assert copy["evidence"] == "externally_validated"
    assert {key for key in copy if copy[key] != original[key]} == {
        "evidence",
        "accuracy",
        "held_out",
    }
    assert copy["accuracy"]["functional"]["auc"] == evaluation["functional"]["auc"]["value"]
    copy_sha256 = hashlib.sha256((tmp_path / "model.json").read_bytes()).hexdigest()
    assert evaluation["model"]["sha256"] == copy_sha256
    assert evaluation["design"] == "separate_cohort"
    assert evaluation["functional"]["nested_auc"] is None


@pytest.mark.parametrize(
    ("listed", "settings", "code"),
    [
        (["r15.edf,PATIENT-3,20,1", *SEPARATE[1:]], "", "overlaps_training"),
        (["edited.edf,new,20,1", *SEPARATE], "", "overlaps_training"),
        ([row for row in SEPARATE if row[-1] != "3"], "", "category_not_tested"),
        (SEPARATE, "simulated = true", "simulated_cohort"),
    ],
    ids=["subject", "recording", "category", "simulated"],
)
def test_other_cohorts_validate_nothing(run, study, cascade, tmp_path, listed, settings, code):
    edited = (study / "r0.edf").read_bytes().replace(b"Simulated", b"Anonymous", 1)
    (study / "edited.edf").write_bytes(edited)
    run("evaluate", cascade, out=tmp_path, listed=listed, settings=settings)
    assert code in codes(tmp_path)
    assert not (tmp_path / "model.json").exists()
    assert stored(tmp_path)["model"]["evidence"] == "cross_validated"


def test_a_simulated_cohort_gives_a_demonstration_that_is_never_promoted(run, tmp_path):
    run("train", "--method", "variogram", out=tmp_path / "model", settings="simulated = true")
    run("evaluate", tmp_path / "model", out=tmp_path / "test", listed=SEPARATE)
    assert stored(tmp_path / "test")["model"]["evidence"] == "demonstration"
    assert not (tmp_path / "test" / "model.json").exists()


def test_norms_give_a_percentile_and_can_be_lent_to_a_concussion_model(run, study, tmp_path):
    run("norms", out=tmp_path / "norms")
    result = score(study, tmp_path / "norms")
    assert result["category"] is None
    assert 0 <= result["brain_function_percentile"] <= 100
    assert stored(tmp_path / "norms")["people"] == 5
    refusal = run("evaluate", tmp_path / "norms", out=tmp_path / "test", exit_code=2)
    assert "norms alone" in refusal.stderr

    concussion = [row for row in TRAINING if row[-1] != "3"]
    run("train", "--norms-from", tmp_path / "norms", out=tmp_path / "model", listed=concussion)
    norms, model = (stored(tmp_path / name, "model.json") for name in ("norms", "model"))
    assert model["norms"] == norms["norms"]
    assert stored(tmp_path / "model")["structural"] is None
    assert {"norms_overlap_cohort", "structural_not_assessed"} <= codes(tmp_path / "model")


def test_an_unreadable_recording_is_named_and_the_run_goes_on(run, study, tmp_path):
    (study / "[red]broken.edf").write_bytes((study / "r0.edf").read_bytes()[:300])
    listed = [*TRAINING, "[red]broken.edf,x,30,2"]
    result = run("train", "--method", "variogram", out=tmp_path, listed=listed)
    (omission,) = stored(tmp_path)["left_out"]
    assert f"Left out [red]broken.edf (row 17): {omission['reason']}" in result.stderr


def test_too_few_usable_recordings_is_refused_with_the_commonest_reason(run, tmp_path):
    result = run("train", out=tmp_path, settings="read.end_s = 5", exit_code=2)
    assert "15 of 15 recordings were left out" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "listed", "cause"),
    [
        ((), [*TRAINING, "gone.edf,x,30,1"], "row 17: the file 'gone.edf' is missing"),
        ((), [*TRAINING, "r20.edf,x,,1"], "row 17: no age"),
        ((), [*TRAINING, "copy.edf,x,30,1"], "row 2 and row 17: the same recording"),
        ((), TRAINING[::3], "only one class"),
        ((), TRAINING[:9], "Too few people"),
        (("--method", "diffusion"), TRAINING, "learn nothing"),
        (("--norms-from", "nowhere"), TRAINING, "Cannot read the model"),
    ],
)
def test_a_bad_cohort_is_refused_before_any_signal_is_read(
    run, study, tmp_path, monkeypatch, options, listed, cause
):
    shutil.copy(study / "r0.edf", study / "copy.edf")
    monkeypatch.delattr(extraction.Extractor, "extract")
    assert cause in run("train", *options, out=tmp_path / "out", listed=listed, exit_code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_model_is_never_overwritten(run, cascade):
    before = (cascade / "model.json").read_bytes()
    for command in (["train"], ["norms"], ["evaluate", cascade]):
        assert "already holds model.json" in run(*command, out=cascade, exit_code=2).stderr
    assert (cascade / "model.json").read_bytes() == before


def test_features_gives_a_tidy_table_that_equals_scorings(run, study, cascade, tmp_path):
    listed = ["r15.edf,=cmd|' /C calc'!A0,22,1", "r16.edf,007,23,2"]
    for name in ("table.csv", "table.parquet"):
        result = run("features", "--model", cascade, out=tmp_path / name, listed=listed)
    assert "Measuring recordings" in result.stderr
    parquet = pd.read_parquet(tmp_path / "table.parquet")
    text = pd.read_csv(tmp_path / "table.csv", dtype={"subject": str})
    assert parquet["subject"].unique().tolist() == ["=cmd|' /C calc'!A0", "007"]
    assert text["subject"].unique().tolist() == ["'=cmd|' /C calc'!A0", "007"]
    assert text["z"].to_numpy() == pytest.approx(parquet["z"].to_numpy())
    assert parquet.groupby("file")["category"].first().to_dict() == {"r15.edf": 1, "r16.edf": 2}

    model = eegtriage.load_model(cascade)
    epochs_uv = clean(eegtriage.read_recording(study / "r16.edf"), min_epochs=8).epochs_uv[:8]
    expected = model.norms.z_scores(compute_features(epochs_uv), 23)
    second = parquet[parquet["file"] == "r16.edf"]
    assert tuple(second["feature"]) == NAMES
    assert second["z"].to_numpy() == pytest.approx(expected)
    for name, cause in (("table.csv", "already holds"), ("table.xlsx", ".csv or .parquet")):
        assert cause in run("features", out=tmp_path / name, exit_code=2).stderr


def test_features_needs_no_labels(study, tmp_path):
    (study / "unlabelled.csv").write_text("file,subject,age\nr0.edf,a,20")
    arguments = [study / "unlabelled.csv", "--out", tmp_path / "t.csv", "--min-epochs", 8]
    assert CliRunner().invoke(app, ["features", *map(str, arguments)]).exit_code == 0
    assert "category" not in pd.read_csv(tmp_path / "t.csv")


def test_a_model_of_shuffled_labels_says_so_everywhere_and_is_never_promoted(run, study, tmp_path):
    # Each label gets recordings of every kind.
    def unrelated(numbers):
        return [f"r{n}.edf,patient-{n},25,{1 + n % 2}" for n in numbers]

    model = tmp_path / "model"
    trained = run("train", "--method", "variogram", out=model, listed=unrelated(range(18)))
    assert "NO BETTER THAN CHANCE" in trained.stdout
    assert "NO BETTER THAN CHANCE" in (model / "card.md").read_text()
    assert "no_better_than_chance" in {each["code"] for each in score(study, model)["warnings"]}
    run("evaluate", model, out=tmp_path / "test", listed=unrelated(range(18, 30)))
    assert {"no_better_than_chance", "not_validated"} <= codes(tmp_path / "test")
    assert not (tmp_path / "test" / "model.json").exists()
    assert stored(tmp_path / "test")["model"] == stored(model)["model"]


def test_a_prevalence_stated_later_gives_the_model_that_training_with_it_does(
    run, cascade, tmp_path
):
    stated = ["--prevalence", "0.9", "--structural-prevalence", "0.05"]
    run("train", *stated, out=tmp_path / "trained")
    arguments = ["recalibrate", str(cascade), "--out", str(tmp_path / "copy")]
    assert "prevalence of 90%" in CliRunner().invoke(app, [*arguments, *stated]).stdout
    trained, copy = (eegtriage.load_model(tmp_path / name) for name in ("trained", "copy"))
    assert copy.calibrations == trained.calibrations
    assert copy.accuracy == trained.accuracy != eegtriage.load_model(cascade).accuracy
    assert stored(tmp_path / "trained")["structural"]["at_prevalence"]["prevalence"] == 0.05
    for wrong, cause in (([], "Give --prevalence"), (["--prevalence", "20"], "less than 1")):
        refused = CliRunner().invoke(app, [*arguments, *wrong])
        assert (refused.exit_code, cause in refused.stderr) == (2, True)
