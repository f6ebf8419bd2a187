import json
import shutil

import edfio
import numpy as np
import pytest
from eeglabio.raw import export_set

from eegtriage.base.errors import InputError
from eegtriage.recording import FRONTAL_SITES, ReadOptions
from eegtriage.training.cohorts.bids import BidsSettings, read_bids
from eegtriage.training.cohorts.extraction import read_entry

PARTICIPANTS = "participant_id\tage\tGroup\nsub-01\t23\t0\nsub-02\t89+\t1\nsub-03\t30\t2\n"


def write(root, name, text):
    path = root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def write_edf(root, subject, entities="ses-1_task-rest", unit="uV"):
    path = write(root, f"{subject}/{entities[:5]}/eeg/{subject}_{entities}_eeg.edf", "")
    noise = np.random.default_rng(0).normal(0, 10, (5, 1000))
    signals = [
        edfio.EdfSignal(row, 100, label=site, physical_dimension=unit)
        for site, row in zip(FRONTAL_SITES, noise, strict=True)
    ]
    edfio.Edf(signals).write(path)


@pytest.fixture
def root(tmp_path):
    write(tmp_path, "participants.tsv", PARTICIPANTS)
    for subject in ("sub-01", "sub-02", "sub-03"):
        write_edf(tmp_path, subject)
    return tmp_path


def read(root, defaults=None, **settings):
    settings = BidsSettings(**{"column": "group", "categories": {"0": 2, "1": 1}} | settings)
    return read_bids(root, settings, defaults or ReadOptions(), FRONTAL_SITES)


def recordings(listing):
    return [read_entry(entry, FRONTAL_SITES) for entry in listing.entries]


def test_groups_become_categories_and_the_others_are_counted(root):
    listing = read(root, subject_prefix="unm-")
    assert [(e.subject, e.age, e.category) for e in listing.entries] == [
        ("unm-sub-01", 23, 2),
        ("unm-sub-02", 89, 1),
    ]
    assert listing.notices[0].code == "unmapped_participants"


def test_sessions_and_tasks_are_chosen_and_never_pooled(root):
    for entities in ("ses-2_task-rest_run-1", "ses-2_task-rest_run-2", "ses-2_task-oddball"):
        write_edf(root, "sub-01", entities)
    with pytest.raises(InputError, match=r"Set bids.session to one of '1', '2'"):
        read(root)
    with pytest.raises(InputError, match=r"Set bids.task to one of 'oddball', 'rest'"):
        read(root, session="2")
    listing = read(root, session="ses-2", task="Rest")
    assert [entry.file.name[-13:] for entry in listing.entries] == [
        "run-1_eeg.edf",
        "run-2_eeg.edf",
    ]
    (absent,) = listing.left_out
    assert (absent.entry.origin, absent.entry.category) == ("row 3 of participants.tsv", 1)


def test_the_nearest_sidecar_gives_the_reference(root):
    write(root, "task-rest_eeg.json", json.dumps({"EEGReference": "Cz"}))
    write(root, "task-other_eeg.json", json.dumps({"EEGReference": "Pz"}))
    own = "sub-02/ses-1/eeg/sub-02_ses-1_task-rest_eeg.json"

    def references(sidecar, defaults=None):
        write(root, own, json.dumps(sidecar))
        return [recording.reading.reference for recording in recordings(read(root, defaults))]

    assert references({"TaskName": "rest"}) == ["Cz", "Cz"]
    assert references({"EEGReference": "linked mastoids"}) == ["Cz", "linked_ears"]
    assert references({"EEGReference": "see the paper"}) == ["Cz", "unknown"]
    assert references({}, ReadOptions(reference="Oz")) == ["Oz", "Oz"]


def test_the_channel_table_gives_the_unit_only_where_the_file_has_none(root):
    write_edf(root, "sub-02", unit="")
    assert "unit" in read(root).left_out[0].reason
    rows = "".join(f"{site}\tEEG\tµV\n" for site in FRONTAL_SITES)
    write(root, "task-rest_channels.tsv", f"name\ttype\tunits\n{rows}ECG\tECG\tmV\n")
    write(root, "sub-01/sub-01_channels.tsv", "name\ttype\tunits\nFp1\tEEG\tV\n")
    assert [each.reading.channels[0].unit for each in recordings(read(root))] == ["uV", "uV"]


def test_the_named_event_marks_rest_and_a_break_does_not_end_it(root):
    events = "sub-01/ses-1/eeg/sub-01_ses-1_task-rest_events.tsv"
    write(root, events, "onset\tduration\ttrial_type\n1\t0\tS3\n5\t0\tboundary\n9\t0\tS4\n")
    marked, unmarked = recordings(read(root, rest_event="S3"))
    assert [(span.start_s, span.end_s) for span in marked.reading.used] == [(1, 5), (5, 9)]
    assert "No mark in the file is called 'S3'" in unmarked.obstacles[0].message


VISIT = "sub-01/sub-01_sessions.tsv"
SCANS = "sub-01/ses-1/sub-01_ses-1_scans.tsv"
AGES = {
    "months": ({"participants.json": '{"age": {"Units": "months"}}'}, 1.917),
    "weeks": ({"participants.json": '{"Age": {"units": "Week"}}'}, 0.441),
    "described": ({"participants.json": '{"age": {"Description": "Age in months"}}'}, 1.917),
    "years": ({"participants.json": '{"age": {"Units": "year"}}'}, 23),
    "the visit's": ({VISIT: "session_id\tage\nses-0\t25\nses-1\t33\n"}, 33),
    "another visit's": ({VISIT: "session_id\tage\nses-0\t25\nses-1\tn/a\n"}, 23),
    "the visit's unit": (
        {VISIT: "session_id\tage\nses-1\t300\n", "sessions.json": '{"age": {"Units": "month"}}'},
        25,
    ),
    "the column's unit": ({VISIT: "session_id\tage_months\nses-1\t300\n"}, 25),
    "the scan's": ({SCANS: "filename\tage\neeg/sub-01_ses-1_task-rest_eeg.edf\t24.5\n"}, 24.5),
    "a row for each visit": (
        {
            "participants.tsv": "participant_id\tsession_id\tage\tgroup\n"
            "sub-01\tses-0\t20\t0\nsub-01\tses-1\t27\t0\nsub-02\tses-1\t30\t1\n"
        },
        27,
    ),
}


@pytest.mark.parametrize(("files", "age"), AGES.values(), ids=AGES)
def test_ages_honour_their_unit_and_the_visit(root, files, age):
    for name, text in files.items():
        write(root, name, text)
    assert read(root).entries[0].age == age


def test_an_unknown_unit_of_age_is_refused(root):
    write(root, "participants.json", '{"age": {"Units": "decades"}}')
    with pytest.raises(InputError, match="'decades'"):
        read(root)


@pytest.mark.parametrize(
    ("row", "settings", "cause"),
    [
        ("", {"column": "Diagnosis"}, "no column 'diagnosis'"),
        ("", {"categories": {"mtbi": 2}}, "'mtbi'. The column holds '0', '1', '2'"),
        ("", {"session": "3"}, "No recording has session '3'. There are: '1'"),
        ("sub-01\t23\t1\n", {}, "row 5 .* also at row 2"),
        ("sub-04\told\t1\n", {}, "row 5 .* age must be a number"),
        ("Total\t113\t1\n", {}, "row 5 .* not a participant_id"),
        ("../x\t20\t1\n", {}, "row 5 .* not a participant_id"),
    ],
)
def test_a_bad_layout_is_refused_by_its_cause(root, row, settings, cause):
    write(root, "participants.tsv", PARTICIPANTS + row)
    with pytest.raises(InputError, match=cause):
        read(root, **settings)


def test_a_link_to_data_that_was_not_fetched_is_refused(root):
    file = next(root.glob("sub-02/*/eeg/*.edf"))
    file.unlink()
    file.symlink_to(root / "annex")
    with pytest.raises(InputError, match="not been downloaded"):
        read(root)


def test_ds003522s_layout_gives_its_two_minutes_of_rest_against_the_mastoids(data, tmp_path):
    root = shutil.copytree(data / "bids", tmp_path / "bids", copy_function=shutil.copyfile)
    folder = root / "sub-001/ses-01/eeg"
    folder.chmod(0o700)
    time_s = np.arange(70_000) / 100
    resting = ((time_s > 129) & (time_s < 192)) | ((time_s > 589) & (time_s < 652))
    wave_uv = np.where(resting, 20, 200) * np.sin(2 * np.pi * 10 * time_s)
    at_cpz_uv = 50 * np.sin(2 * np.pi * 6 * time_s)
    signal_uv = np.array([*[wave_uv] * 5, 0 * wave_uv, 0 * wave_uv]) - at_cpz_uv
    file = folder / "sub-001_ses-01_task-ThreeStimAuditoryOddball_eeg.set"
    export_set(str(file), signal_uv * 1e-6, 100, [*FRONTAL_SITES, "TP9", "TP10"])

    listing = read(root, session="01", rest_event="Eyes Closed")
    (entry,) = listing.entries
    assert (entry.age, entry.category) == (23, 2)
    assert len(listing.left_out) == 44 + 27 - 1
    recording = read_entry(entry, FRONTAL_SITES)
    assert recording.reading.reference == "linked_ears"
    # The usual words need no setting.
    (unnamed,) = recordings(read(root, session="01"))
    for used in (recording.reading.used, unnamed.reading.used):
        assert [span.start_s for span in used] == pytest.approx([130.34, 590.31], abs=0.02)
        assert sum(span.end_s - span.start_s for span in used) == pytest.approx(120, abs=0.1)
    for span in used:
        rest_uv = recording.segments[0].signal_uv[
            :, int(span.start_s * 100) : int(span.end_s * 100)
        ]
        assert rest_uv.std() == pytest.approx(20 / np.sqrt(2), rel=0.02)
