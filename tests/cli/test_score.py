import csv
import hashlib
import io
import json
import re
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import eegtriage
from eegtriage.base.bundled import bundled_folder
from eegtriage.cli import app
from eegtriage.recording import FORMAT_NAMES
from eegtriage.training.simulation import write_simulated_edf


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "eegtriage", *map(str, arguments)]
    trace = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in trace.splitlines()}


@pytest.fixture
def folder(tmp_path, simulated_file):
    shutil.copy(simulated_file, tmp_path / "good.edf")
    (tmp_path / "broken.edf").write_bytes(b"%PDF-1.7\n")
    write_simulated_edf(tmp_path / "short.edf", seconds=10)
    return tmp_path


def test_json_is_the_result_alone(simulated_file):
    done = run("score", simulated_file, "--age", 21, "--json")
    expected = eegtriage.assess(eegtriage.read_recording(simulated_file), 21)
    assert done.exit_code == 0
    assert json.loads(done.stdout) == expected.model_dump(mode="json")
    content = (bundled_folder("models") / "demo" / "model.json").read_bytes()
    assert expected.model.sha256 == hashlib.sha256(content).hexdigest()


def test_features_add_values_and_z_scores(simulated_file):
    result = json.loads(run("score", simulated_file, "--age", 21, "--json", "--features").stdout)
    assert len(result["features"]) >= 1200
    assert set(result["features"]["relative_power.alpha.Fp1"]) == {"value", "z"}


def test_the_summary_gives_the_category_and_the_evidence(simulated_file):
    text = run("score", simulated_file, "--age", 21).stdout
    assert text.startswith("No injury pattern found (category 1)")
    assert "Not for patient care" in text


def test_a_birth_date_stands_for_the_age(simulated_file):
    dates = ("--birth-date", "2000-01-01", "--recording-date", "2090-01-01")
    assert "At age 90," in " ".join(run("score", simulated_file, *dates).stdout.split())


def test_inconclusive_exits_3(folder):
    done = run("score", folder / "short.edf", "--age", 21, "--json")
    assert (done.exit_code, json.loads(done.stdout)["category"]) == (3, None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--age", -1], "age must be greater than 0"),
        (["--age", "nan"], "age must be a finite number"),
        ([], "Give an age"),
        (["--age", 21, "--birth-date", "2000-01-01"], "only one of"),
        (["--age", 21, "--min-epochs", 7], "min_epochs must be greater than or equal to 8"),
        (["--age", 21, "--unit", "furlong"], "furlong"),
        (["--age", 21, "--channel-map", "Fp1"], "NAME=SITE"),
        (["--age", 21, "--model", "absent.json"], "Cannot read the model"),
        (["--age", 21, "--posture", "sitting"], "Only the method svm"),
        (["--age", 21, "--report", "report.docx"], ".pdf"),
        (["--method", "svm"], "eegtriage train"),
    ],
)
def test_a_bad_option_exits_2_with_its_cause(simulated_file, options, cause):
    done = run("score", simulated_file, *options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


@pytest.mark.parametrize("content", [None, b"", b"%PDF-1.7\n"], ids=["missing", "empty", "pdf"])
@pytest.mark.parametrize("command", [["score", "--age", 21], ["inspect"], ["demo", "--age", 21]])
def test_a_file_that_is_no_recording_exits_2(tmp_path, command, content):
    if content is not None:
        (tmp_path / "x.edf").write_bytes(content)
    done = run(*command, tmp_path / "x.edf")
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("eegtriage: ")


def test_the_demo_refuses_a_bad_age_before_it_starts_anything():
    done = run("demo", "--age", -1)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "age must be greater than 0" in done.stderr


@pytest.mark.parametrize(("name", "start"), [("r.html", b"<!doctype html"), ("r.pdf", b"%pdf")])
def test_the_report_takes_its_format_from_its_name(simulated_file, tmp_path, name, start):
    assert run("score", simulated_file, "--age", 21, "--report", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_bytes().lower().startswith(start)


def test_one_bad_file_does_not_stop_a_folder(folder):
    done = run("score", folder, "--age", 21)
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [row["status"] for row in rows] == ["refused", "completed", "inconclusive"]
    assert [row["category"] for row in rows] == ["", "1", ""]
    assert "Not for patient care" in rows[1]["message"]
    assert done.exit_code == 2


def test_each_file_gets_its_own_age_from_a_table_as_excel_saves_it(folder):
    table = folder / "ages.csv"
    table.write_text("Ward 3\r\n\r\nFile;Age\r\ngood.edf;21,5\r\n", encoding="utf-16")
    run("score", folder, "--ages", table, "--csv", folder / "out.csv")
    rows = list(csv.DictReader(io.StringIO((folder / "out.csv").read_text("utf-8-sig"))))
    assert [(row["age"], row["status"]) for row in rows] == [
        ("", "refused"),
        ("21.5", "completed"),
        ("", "refused"),
    ]


@pytest.mark.parametrize(
    "row", ["good.edf,old", "good.edf,21,5", "good.edf,-3", "short.edf,31", "a\0b,31"]
)
def test_a_bad_age_is_refused_by_its_row(folder, row):
    (folder / "ages.csv").write_text(f"file,age\nshort.edf,30\n{row}\n")
    done = run("score", folder, "--ages", folder / "ages.csv")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "row 3" in done.stderr.lower()


def test_a_file_name_never_becomes_a_formula(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "good.edf").rename("=1+1.edf")
    rows = list(csv.reader(io.StringIO(run("score", "=1+1.edf", "short.edf", "--age", 21).stdout)))
    assert rows[1][0] == "'=1+1.edf"


def test_the_table_never_overwrites_a_recording(folder):
    recording = folder / "patient.csv"
    recording.write_text("time,Fp1\n0,1\n")
    assert run("score", folder, "--age", 21, "--csv", recording).exit_code == 2
    assert recording.read_text() == "time,Fp1\n0,1\n"


def test_the_parts_of_one_recording_make_one_row(tmp_path):
    for name in ("a.vhdr", "a.eeg", "a.vmrk", "b.set", "b.fdt"):
        (tmp_path / name).write_bytes(b"")
    assert len(run("score", tmp_path, "--age", 21, "--json").stdout.splitlines()) == 2


def test_inspect_shows_the_reading_and_no_score(simulated_file):
    found = json.loads(run("inspect", simulated_file, "--json").stdout)
    assert set(found) == {
        *("usable", "reading", "quality", "warnings"),
        *("started_at", "stated_age", "marks"),
    }
    assert (found["usable"], found["reading"]["reference"]) == (True, "linked_ears")
    assert "from 'EEG Fp1-LE', uV, 250 Hz" in run("inspect", simulated_file).stdout


def test_the_demo_scores_a_simulated_recording_over_http():
    done = run("demo")
    assert done.exit_code == 0
    for words in ("simulated EEG", "/v1/assessments", "category 1", "Not for patient care"):
        assert words in done.stdout


def test_help_imports_no_numerical_library():
    assert not imported_by("--help") & {"numpy", "scipy", "numba", "sklearn", "sqlalchemy"}


def test_triage_imports_nothing_that_only_training_or_reports_need(simulated_file):
    imported = imported_by("score", simulated_file, "--age", 21)
    assert "numba" in imported
    assert not imported & {"sklearn", "matplotlib", "fastapi"}


def test_marks_decide_what_is_scored_and_the_options_overrule_them(tmp_path, simulated_file):
    file = shutil.copy(simulated_file, tmp_path / "sub-1_eeg.edf")
    (tmp_path / "sub-1_events.tsv").write_text("onset\tvalue\n0\tEyes open\x1b[2J\n60\tS 10\n")

    def scored(*options):
        done = run("score", file, "--age", 21, "--json", *options)
        return done.exit_code, [
            span["start_s"] for span in json.loads(done.stdout)["reading"]["used"]
        ]

    assert scored() == (3, [])
    assert scored("--ignore-states") == (0, [0])
    assert scored("--rest-mark", "S 10") == (0, [60])
    (tmp_path / "sub-1_channels.tsv").write_text("name\tstatus\nF7\tbad\n")
    assert scored("--ignore-states")[0] == 3
    assert scored("--ignore-states", "--ignore-bad-channels")[0] == 0
    assert "'Eyes open?[2J' at 0.0 s: eyes open" in run("inspect", file).stdout


@pytest.mark.parametrize(("age", "warned"), [(33, False), (60, True)])
def test_the_callers_age_wins_and_a_conflict_quotes_no_header(
    tmp_path, simulated_file, age, warned
):
    content = bytearray(simulated_file.read_bytes())
    content[8:184] = (
        b"7 F 05-MAR-1990 A".ljust(80) + b"Startdate 05-MAR-2024".ljust(80) + b"05.03.2414.30.15"
    )
    (tmp_path / "a.edf").write_bytes(content)
    warnings = json.loads(run("score", tmp_path / "a.edf", "--age", age, "--json").stdout)[
        "warnings"
    ]
    messages = [each["message"] for each in warnings if each["code"] == "age_conflict"]
    assert len(messages) == warned
    assert not re.search("34|1990", "".join(messages))


def test_the_list_of_formats():
    lines = run("inspect", "--formats").stdout.splitlines()
    assert [line[:16].strip() for line in lines] == list(FORMAT_NAMES)
