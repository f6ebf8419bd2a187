import numpy as np
import pytest

from eegtriage.base.errors import InputError
from eegtriage.recording import SITES_10_20, from_array
from eegtriage.recording.labels import parse_label
from tests.recording.exports import (
    LABELS,
    RATE,
    SIGNAL,
    assert_reads_as,
    codes,
    edf_bytes,
    read,
    refusal,
    waves,
)

EAR, COMMON, OTHER = waves(channels=3, seed=1)
POTENTIALS = dict(zip(LABELS, SIGNAL, strict=True)) | {
    **dict.fromkeys(("A1", "M1", "TP9"), EAR),
    **dict.fromkeys(("A2", "M2", "TP10"), -EAR),
    **dict.fromkeys(("Ref", "Cz", "AVG", "G2"), COMMON),
    "LE": 0 * EAR,
}
"""Against linked ears."""


def wired(*labels):
    pairs = (label.split("-") for label in labels)
    return edf_bytes([POTENTIALS[a] - POTENTIALS[b] for a, b in pairs], labels)


def against(reference, *more):
    return [f"{site}-{reference}" for site in (*LABELS, *more) if site != reference]


SAME_SIDE = ["Fp1-A1", "Fp2-A2", "F7-A1", "F8-A2", "AFz-A1"]


@pytest.mark.parametrize(
    ("label", "electrode", "reference"),
    [
        ("EEG FP1-REF", "Fp1", ""),
        ("Fp1-LE", "Fp1", "linked_ears"),
        ("Fp1-(A1+A2)/2", "Fp1", "linked_ears"),
        ("EEG Fp1 - A1A2", "Fp1", "linked_ears"),
        ("Fp1:M2", "Fp1", "M2"),
        ("Fp1.", "Fp1", ""),
        ("F7..", "F7", ""),
        ("POL Afz", "AFz", ""),
        ("EEG.AF3", "AF3", ""),
        ("EEGFp1", "Fp1", ""),
        ("RAW_TP9", "TP9", ""),
        ("T3", "T7", ""),
        ("Fp1-F7", "Fp1", "F7"),
        ("Fp1_F7", "Fp1", "F7"),
        ("F7–T3", "F7", "T7"),
        ("EEG Fp1-EEG F7", "Fp1", "F7"),
        ("Fp1-F7-0", "Fp1", "F7"),
        ("Fp1-Ref-F7-Ref", "Fp1", "F7"),
        ("Fp1-AVG", "Fp1", "average"),
    ],
)
def test_labels_give_the_electrode_and_the_reference(label, electrode, reference):
    derivation = parse_label(label)
    assert (derivation.electrode, derivation.reference) == (electrode, reference)


@pytest.mark.parametrize("label", ["POL $A1", "ECG ECG1", "EOG Fp1", "Fp12", "F71", "Status", ""])
def test_other_labels_are_no_electrode(label):
    assert parse_label(label) is None


@pytest.mark.parametrize(
    "labels",
    [
        against("Ref", "A1", "A2"),
        against("Ref", "M1", "M2"),
        against("Cz", "TP9", "TP10"),
        against("AVG", "A1", "A2"),
        against("G2", "A1", "A2"),
        against("A1", "A2"),
        against("AFz", "A1", "A2"),
        [*SAME_SIDE, "A2-A1"],
        [*SAME_SIDE, "A1-A2"],
        [*against("Ref", "A1", "A2"), "Fp1-F7", "Fp2-F8"],
        [*against("Cz"), *against("Ref", "A1", "A2")],
    ],
    ids=" ".join,
)
def test_recorded_ears_give_linked_ears(tmp_path, labels):
    recording = read(tmp_path, wired(*labels))
    assert_reads_as(recording)
    assert (recording.reading.reference, recording.reading.rereferenced) == ("linked_ears", True)
    assert not recording.notices


def test_le_is_already_linked_whatever_the_ear_channels_hold(tmp_path):
    recording = read(tmp_path, edf_bytes([*SIGNAL, EAR, OTHER], against("LE", "A1", "A2")))
    assert_reads_as(recording)
    assert (recording.reading.reference, recording.reading.rereferenced) == ("linked_ears", False)


@pytest.mark.parametrize(
    ("labels", "reference", "code"),
    [
        ([*LABELS, "EEG A2-A1"], "unknown", "unknown_reference"),
        ([*LABELS, "A1"], "unknown", "unknown_reference"),
        ([*against("Ref", "A2"), "POL $A1"], "unknown", "unknown_reference"),
        ([*LABELS, "A1", "A2", "A3", "A4"], "unknown", "unknown_reference"),
        (against("Cz"), "Cz", "other_reference"),
        (against("AVG"), "average", "other_reference"),
        (SAME_SIDE, "same_side_ears", "other_reference"),
    ],
)
def test_without_both_ears_the_signal_stays_as_recorded(tmp_path, labels, reference, code):
    recording = read(tmp_path, edf_bytes([*SIGNAL, *[OTHER] * (len(labels) - 5)], labels))
    assert_reads_as(recording)
    assert (recording.reading.reference, codes(recording)) == (reference, {code})


def test_the_caller_states_the_reference(tmp_path):
    assert not read(tmp_path, edf_bytes(), reference="linked ears").notices
    one_ear = edf_bytes([*(SIGNAL - EAR), -2 * EAR], [*LABELS, "A2"])
    assert_reads_as(read(tmp_path, one_ear, reference="a1"))
    assert refusal(tmp_path, edf_bytes(), reference="nose").code == "unknown_reference"


def test_the_caller_cannot_undo_a_reference_that_the_labels_name(tmp_path):
    recording = read(tmp_path, wired(*against("Cz")), reference="linked_ears")
    assert codes(recording) == {"reference_ignored", "other_reference"}


def test_fz_stands_in_only_where_afz_is_absent(tmp_path):
    both = read(tmp_path, edf_bytes([OTHER, *SIGNAL], ["Fz", *LABELS]))
    assert_reads_as(both)
    assert "fz_for_afz" not in codes(both)
    recording = read(tmp_path, edf_bytes(labels=[*LABELS[:4], "EEG Fz"]))
    assert (recording.sites, recording.reading.channels[4].label) == (LABELS, "EEG Fz")
    assert "fz_for_afz" in codes(recording)


@pytest.mark.parametrize(
    ("labels", "code", "named"),
    [
        (["Fp1-F7", "Fp2-F8", "F7-T3", "F8-T4", "Fz-Cz"], "bipolar_montage", "Fp1-F7"),
        (["Fp1-F7", *LABELS[1:]], "bipolar_montage", "Fp1-F7"),
        (["Fp1-AVG", *LABELS[1:]], "mixed_references", "Fp1-AVG"),
        (["Fp1", "Fp2", "C3", "F8", "Fz"], "missing_sites", "lacks F7."),
        ([*LABELS, "FP1"], "duplicate_channel", "#6"),
        (["Fp1", "Fp2", "Fz", *(f"F{n}" for n in range(1, 17))], "missing_sites", "F7, F8."),
        (["\x1b[2J", *LABELS[1:]], "missing_sites", "?[2J"),
    ],
)
def test_refusals_name_the_cause(tmp_path, labels, code, named):
    error = refusal(tmp_path, edf_bytes([OTHER] * len(labels), labels), reference="linked_ears")
    assert (error.code, named in error.message) == (code, True)


def test_odd_and_repeated_labels_of_unused_channels_are_ignored(tmp_path):
    labels = [*LABELS, "O1", "O1", "", b"\xff\xfe\0x", "POL Fp1"]
    assert_reads_as(read(tmp_path, edf_bytes([*SIGNAL, *[OTHER] * 5], labels)))


def test_a_channel_map_renames_chooses_and_leaves_out(tmp_path):
    labels = ["Fp1", "A1", "A2", "Fp1", "Ch 2", *LABELS[2:]]
    content = edf_bytes([OTHER, EAR, OTHER, *SIGNAL], labels)
    assert_reads_as(read(tmp_path, content, channel_map={"#4": "fp1", "ch 2": "Fp2", "A1": "none"}))


@pytest.mark.parametrize("channel_map", [{"Ch9": "Fp1"}, {"Fp1": "forehead"}, {"O1": "Fp1"}])
def test_a_wrong_channel_map_is_refused(tmp_path, channel_map):
    content = edf_bytes([*SIGNAL, OTHER, OTHER], [*LABELS, "O1", "O1"])
    assert refusal(tmp_path, content, channel_map=channel_map).code == "invalid_channel_map"


def test_a_channel_map_does_not_make_a_bipolar_channel_a_site(tmp_path):
    content = edf_bytes(labels=["Fp1-F7", *LABELS[1:]])
    assert refusal(tmp_path, content, channel_map={"Fp1-F7": "Fp1"}).code == "bipolar_montage"


def test_all_sites_means_the_scalp_without_the_ears():
    labels = [*SITES_10_20, "A1", "A2", "ECG"]
    recording = from_array(waves(channels=22), RATE, labels, sites=None, reference=None)
    assert sorted(recording.sites) == sorted(SITES_10_20)
    with pytest.raises(InputError, match="bipolar"):
        from_array(np.zeros((2, 9)), RATE, ["Fp1-F7", "F7-T7"], sites=None)


def test_the_ears_as_recorded_give_back_the_sites_as_recorded(tmp_path):
    recording = read(tmp_path, wired(*against("Ref", "M1", "M2")))
    (segment,) = recording.segments
    as_recorded = from_array(SIGNAL - COMMON, RATE, LABELS).segments[0]
    ears = from_array([EAR - COMMON, -EAR - COMMON], RATE, ("F7", "F8"), sites=("F7", "F8"))
    assert recording.ears == ("M1", "M2")
    assert as_recorded.ears_uv is None
    np.testing.assert_allclose(segment.ears_uv, ears.segments[0].signal_uv, atol=0.1)
    restored = segment.signal_uv - recording.ear_weights @ segment.ears_uv
    np.testing.assert_allclose(restored, as_recorded.signal_uv, atol=0.1)
