import io
import json
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.base.errors import InputError
from eegtriage.cli.inputs import find_recordings
from eegtriage.recording import local_parts, read_recording
from eegtriage.recording.labels import described_reference
from tests.recording.exports import LABELS, edf_bytes, left_out, read, refusal, table_text

EDF = edf_bytes(labels=[f"EEG {label}-Ref" for label in LABELS])
CHANNELS = "name\ttype\tunits\tstatus\nFp1\tEEG\tµV\tgood\nF7\tEEG\tµV\tbad\nO1\tEEG\tµV\tbad\n"
EVENTS = "onset\tduration\ttrial_type\n1.5\t2\tBAD_x\n5\tn/a\tEyes open\n"
DESCRIPTION = '{"TaskName": "rest", "EEGReference": "FCz"}'


def assert_applied(recording):
    assert recording.reading.reference == "FCz"
    assert left_out(recording) == [(1.5, 3.5, "marked_bad"), (5, 8, "eyes_open")]
    assert ["F7" in each.message and "O1" not in each.message for each in recording.obstacles] == [
        True
    ]


SAVED = {
    "as it is": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "semicolons": lambda text: text.replace("\t", ";").replace("1.5", "1,5").encode(),
    "capitals": lambda text: text.upper().replace("\u039c", "u").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\t\n\n")).encode(),
    "a stray quote": lambda text: text.replace("BAD_x", '"BAD_x').encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_nameless_sidecars_apply_however_they_were_saved(tmp_path, save):
    assert_applied(read(tmp_path, *map(save, (EVENTS, DESCRIPTION)), EDF, save(CHANNELS)))


def test_sidecars_apply_to_a_table_too(tmp_path):
    assert_applied(read(tmp_path, EVENTS, DESCRIPTION, table_text(), CHANNELS))


DATASET = {
    "dataset_description.json": '{"Name": "a"}',
    "participants.tsv": "participant_id\tage\tsex\thand\nsub-1\t30\tF\t1\n",
    "task-rest_eeg.json": '{"EEGReference": "Cz"}',
    "task-rest_events.tsv": EVENTS,
    "task-other_events.tsv": "onset\tduration\ttrial_type\n0\t8\tTask\n",
    "task-rest_channels.tsv": "name\tstatus\nFp2\tbad\n",
    "sub-1/eeg/sub-1_task-rest_eeg.json": DESCRIPTION,
    "sub-1/eeg/sub-1_task-rest_channels.tsv": CHANNELS,
    "sub-1/eeg/sub-1_task-rest_eeg.edf": EDF,
    "sub-2/eeg/sub-2_task-rest_eeg.json": '{"EEGReference": "Pz"}',
}


def test_inheritance_on_disk_and_in_a_zip(tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in reversed(DATASET.items()):
            archive.writestr(name, content)
            (path := tmp_path / "bids" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    (found,) = find_recordings([tmp_path / "bids/sub-1"])
    assert_applied(read_recording(local_parts(found)))
    assert_applied(read(tmp_path, packed.getvalue()))


def test_the_callers_reference_comes_first(tmp_path):
    assert read(tmp_path, EDF, DESCRIPTION, reference="Cz").reading.reference == "Cz"


REFERENCES = {
    "FCz": "FCz|placed on FCz|Single electrode placed on FCz.|fcz (online), ground at AFz",
    "Cz": "vertex|Cz (vertex)",
    "linked_ears": "linked ears|Linked mastoids|linked earlobes|A1+A2|average of M1 and M2|mastoids"
    "|TP9, TP10|average of left and right mastoid",
    "M1": "left mastoid|M1",
    "A2": "Right earlobe",
    "average": "average|common average reference|CAR",
    "": "n/a|CMS/DRL|between Fz and Cz|see the paper|mastoid|nose|Cz, offline linked mastoids",
}


@pytest.mark.parametrize("expected", REFERENCES)
def test_references_in_free_text(expected):
    texts = REFERENCES[expected].split("|")
    assert {text: described_reference(text) for text in texts} == dict.fromkeys(texts, expected)


@pytest.mark.parametrize(
    ("parts", "code"),
    [
        ([DESCRIPTION[:-1]], "malformed_file"),
        (["// ward 7\n" + DESCRIPTION], "malformed_file"),
        ([EVENTS.replace("1.5", "0:01")], "malformed_file"),
        ([EVENTS.replace("\t", ",").replace("1.5", "1,5")], "malformed_file"),
        ([EVENTS, EVENTS.replace("5", "6")], "several_recordings"),
        ([DESCRIPTION, DESCRIPTION.replace("FCz", "Cz")], "several_recordings"),
    ],
)
def test_a_doubtful_sidecar_is_never_passed_over(tmp_path, parts, code):
    assert refusal(tmp_path, EDF, *parts).code == code


VALUES = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=9),
    lambda inner: (
        st.lists(inner)
        | st.dictionaries(st.sampled_from(["lowpass", "Levels", "high", "value", "1"]), inner)
    ),
    max_leaves=6,
)
KEYS = st.sampled_from(["EEGReference", "SoftwareFilters", "value", "Levels"])
TAILS = st.binary(max_size=40) | st.text('\t\n"019e.,-nabd', max_size=60).map(str.encode)


@given(st.dictionaries(KEYS, VALUES), TAILS, TAILS)
def test_any_sidecar_gives_a_recording_or_a_refusal(tmp_path_factory, fields, events, channels):
    parts = json.dumps(fields), EVENTS.encode() + events, CHANNELS.encode() + channels
    try:
        assert read(tmp_path_factory.getbasetemp(), EDF, *parts).segments
    except InputError as error:
        assert error.message.isprintable()
