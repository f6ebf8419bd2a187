"""How marks divide a recording, and that each format's own marks arrive."""

import logging
from datetime import UTC, date, datetime

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage import assess, from_mne, read_recording
from eegtriage.base.errors import InputError
from eegtriage.recording import ReadOptions
from eegtriage.recording.marks.marking import Marking
from eegtriage.recording.source import Note
from tests.recording.exports import (
    BRAINVISION_DATA,
    LABELS,
    RATE,
    SIGNAL,
    assert_reads_as,
    brainvision_header,
    codes,
    edf_bytes,
    left_out,
    onsets,
    read,
    spans,
    table_text,
    waves,
)
from tests.recording.matlab import dataset, level5


def at(start_s, text, duration_s=0):
    return [Note(start_s, duration_s, (text,))]


def ticks(text, start_s, count, period_s=1.0):
    return [Note(start_s + i * period_s + 0.002 * (i % 2), 0, (text,)) for i in range(count)]


def used(notes, **options):
    marking = Marking(notes[::-1], [("Fp1", "Fp1")], ReadOptions(**options))
    return [(round(s.start_s, 1), round(s.end_s, 1)) for s in marking.divide([(0, 600)])[0]]


EC, EO = "Eyes closed", "Eyes open"
USED = {
    "no marks": ([], [(0, 600)]),
    "unknown marks": (at(5, "S 1") + at(9, "cough", 30) + at(50, "Rest"), [(0, 600)]),
    "closed from a marker on": (at(100, EC) + at(200, "cough"), [(100, 600)]),
    "closed and open in turn": (
        at(0, EO) + at(60, EC) + at(120, EO) + at(180, EC, 1),
        [(60, 120), (180, 600)],
    ),
    "quick turns are no clock": (
        [n for s in range(0, 40, 8) for n in at(s, EO) + at(s + 4, EC)],
        [(4, 8), (12, 16), (20, 24), (28, 32), (36, 600)],
    ),
    "only the opening is marked": (at(200, EO), [(0, 200)]),
    "an interlude of open eyes": (at(0, EC) + at(100, EO, 20), [(0, 100), (120, 600)]),
    "open throughout": (at(0, EO), []),
    "closed for a stated time": (at(0, EO) + at(50, EC, 100), [(50, 150)]),
    "start and end": (at(50, "EC start") + at(150, "EC end"), [(50, 150)]),
    "an end alone": (at(150, "Eyes open end"), [(150, 600)]),
    "trains of ticks": (
        ticks("Eyes Closed: Every 1000 ms", 100, 60) + at(200, "tone") + ticks(EC, 400, 30),
        [(100, 160), (400, 430)],
    ),
    "a marker sent twice": (at(10, EC) + at(11, EC) + at(70, EO), [(10, 70)]),
    "a break does not end rest": (at(0, EC) + at(30, "boundary", 10), [(0, 600)]),
    "hyperventilation and the minute after": (
        at(0, "Hyperventilation", 120) + at(120, EC),
        [(180, 600)],
    ),
    "hyperventilation until rest": (at(0, "HV") + at(20, EC) + at(180, EC), [(240, 600)]),
    "eyes during hyperventilation": (
        at(0, EC) + at(100, "Begin HV") + at(200, EC) + at(280, "End HV"),
        [(0, 100), (340, 600)],
    ),
    "counters alone": (
        at(160, "HV 1 Min") + at(220, "HV 2 Min") + at(310, "Post HV 30 Sec"),
        [(0, 100), (340, 600)],
    ),
    "a long recovery": (
        at(100, "HV") + at(200, "Post HV") + at(320, "Post HV 2 min"),
        [(0, 100), (320, 600)],
    ),
    "hyperventilation without an end": (at(300, "HV"), [(0, 300)]),
    "hyperventilation before the file": (at(10, "HV end"), [(70, 600)]),
    "hyperventilation twice": (
        at(0, "HV", 60) + at(300, "HV start") + at(400, "HV stop"),
        [(120, 300), (460, 600)],
    ),
    "trains of flashes": (
        [n for s in (100, 120, 140) for n in at(s, f"Photic On {s} Hz") + at(s + 10, "Photic Off")],
        [(0, 100), (150, 600)],
    ),
    "frequencies alone": (
        at(100, "3 Hz") + at(115, "6 Hz") + at(135, "9 Hz"),
        [(0, 100), (165, 600)],
    ),
    "one frequency is a finding": (at(100, "3 Hz"), [(0, 600)]),
    "sleep until waking": (
        at(100, "Drowsy") + at(150, "N2") + at(300, "Awake"),
        [(0, 100), (300, 600)],
    ),
    "a hypnogram": (
        at(0, "Sleep stage W", 90) + at(90, "Sleep stage 1", 30) + at(120, "Sleep stage W", 480),
        [(0, 90), (120, 600)],
    ),
    "a task until rest": (at(0, "Oddball") + at(200, "Rest"), [(200, 600)]),
    "a task ends closed eyes": (at(0, EC) + at(100, "Task", 50), [(0, 100)]),
    "bad spans": (
        at(10, "BAD_x", 30)
        + at(100, "artifact")
        + at(200, "Artifact start")
        + at(220, "Artifact end"),
        [(0, 10), (40, 99.5), (100.5, 199.5), (220.5, 600)],
    ),
    "a bad span on another channel": ([Note(10, 30, ("BAD",), ("O1",))], [(0, 600)]),
    "a bad span on ours": ([Note(10, 30, ("BAD",), ("EEG FP1-REF",))], [(0, 10), (40, 600)]),
    "a pause that was filled": (at(10, "Recording paused", 30), [(0, 10), (40, 600)]),
}


@pytest.mark.parametrize(("notes", "expected"), USED.values(), ids=USED)
def test_what_marks_leave_to_be_used(notes, expected):
    assert used(notes) == expected


def test_the_caller_can_name_the_mark_or_set_states_aside():
    notes = at(10, "S 10") + at(10.01, "beep") + at(30, "BAD", 5) + at(70, "S 20") + at(400, EC)
    assert used(notes, rest_mark="s10") == [(10, 30), (35, 70)]
    assert used(at(0, EC) + at(100, EO), rest_mark="eyes_open") == [(100, 600)]
    assert used(notes, ignore_states=True) == [(0, 30), (35, 600)]


WORDS = st.sampled_from([EC, EO, "EC end", "HV", "HV 1 min", "Post HV", "HV end", "Photic", "BAD"])


@given(st.lists(st.builds(Note, st.floats(-9, 700), st.floats(), st.tuples(WORDS)), max_size=12))
def test_any_marks_divide_the_recording_without_gap_or_overlap(notes):
    kept, dropped = Marking(notes, [], ReadOptions()).divide([(0, 600)])
    pieces = sorted((span.start_s, span.end_s) for span in (*kept, *dropped))
    edges = np.ravel([0, *np.ravel(pieces), 600])
    np.testing.assert_allclose(edges[::2], edges[1::2], atol=0.01)


def annotated(*lists, **fields):
    """Annotations stand in the first records, whatever their times."""
    notes = [time + b"\0" + more for time, more in zip(onsets(range(8)), [*lists, *[b""] * 8])]  # noqa: B905
    return edf_bytes(notes=notes, variant="EDF+C", **fields)


def raw_of(first_samp=60 * RATE, signal=SIGNAL):
    info = mne.create_info(list(LABELS), RATE, "eeg")
    return mne.io.RawArray(signal / 1e6, info, first_samp=first_samp, verbose=False)


def fif(tmp_path, raw):
    raw.save(tmp_path / "a_raw.fif", verbose=False, overwrite=True)
    return (tmp_path / "a_raw.fif").read_bytes()


def markers(*entries):
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    return "\n".join([*lines, *(f"Mk{n}={entry}" for n, entry in enumerate(entries, 1))])


def marked_raw():
    raw = raw_of()
    raw.set_annotations(mne.Annotations([1, 4, 6], [1, 0, 0], ["BAD: x", "EDGE boundary", EO]))
    return raw


def marked_table(_):
    cells = {1 * RATE + n: "bad" for n in range(RATE)} | {4 * RATE: "pause", 6 * RATE: EO}
    lines = table_text().splitlines()
    return [
        "".join(
            f"{line},{cells.get(n, '') if n >= 0 else 'Event'}\n"
            for n, line in enumerate(lines, -1)
        )
    ]


def marked_set(_):
    events = [
        ("Userdefined", "Bad Interval", 201, 200),
        ("boundary", "", 800.5, 5),
        (EO, "", 1201, 0),
    ]
    names = ("type", "code", "latency", "duration")
    return [level5(dataset(event=dict(zip(names, zip(*events, strict=True), strict=True))))]


TALS = (b"+1\x151\x14BAD\x14", b"+4\x14Recording resumed\x14", b"+6\x14Bed 2\x14Eyes open\x14")
EVENTS = (
    "onset\tduration\ttrial_type\tvalue\n1\t1\tBAD_x\t7\n4\tn/a\tSTATUS\tboundary\n6\t0\tn/a\t9\n"
)
CARRIERS = {
    "EDF+": lambda _: [annotated(*TALS)],
    "BDF+": lambda _: [annotated(*TALS, bits=24)],
    "BrainVision": lambda _: [
        brainvision_header(),
        BRAINVISION_DATA,
        markers(
            "Bad Interval,Userdefined,201,200,0",
            "New Segment,,801,1,0",
            "Comment,Augen geöffnet\\1 ruhig,1201,1,0",
        ).encode("cp1252"),
    ],
    "EEGLAB": marked_set,
    "FIF": lambda folder: [fif(folder, marked_raw())],
    "a column of text": marked_table,
    "BIDS": lambda _: [edf_bytes(), EVENTS, '{"value": {"Levels": {"9": "They open their eyes"}}}'],
}


@pytest.mark.parametrize("carrier", CARRIERS.values(), ids=CARRIERS)
def test_each_format_carries_bad_spans_breaks_and_states(tmp_path, carrier):
    recording = read(tmp_path, *carrier(tmp_path))
    assert left_out(recording) == [(1, 2, "marked_bad"), (6, 8, "eyes_open")]
    assert spans(recording) == [(0, 4), (4, 8)]
    assert [(s.start_s, s.end_s) for s in recording.reading.used] == [(0, 1), (2, 4), (4, 6)]
    assert "spans_left_out" in codes(recording)


def test_edf_annotations_count_from_the_first_sample_and_from_beyond_the_span(tmp_path):
    notes = [*onsets(np.arange(7) + 0.5), b"+7.5\x14\x14+2.5\x14Eyes open\x14"]
    recording = read(tmp_path, edf_bytes(notes=notes, variant="EDF+D"), end_s=4)
    assert left_out(recording) == [(2, 4, "eyes_open")]


@given(st.lists(st.binary(max_size=40) | st.sampled_from(TALS), max_size=8))
def test_any_bytes_as_annotations_leave_the_samples_readable(tmp_path_factory, lists):
    assert read(tmp_path_factory.getbasetemp(), annotated(*lists)).duration_s > 5


@given(st.lists(st.text(",0123456789-e. BADboundary\\", max_size=30), max_size=5), st.binary())
def test_any_marker_file_gives_a_recording_or_a_refusal(tmp_path_factory, entries, tail):
    parts = brainvision_header(), BRAINVISION_DATA, markers(*entries).encode() + tail
    try:
        assert read(tmp_path_factory.getbasetemp(), *parts).segments
    except InputError as error:
        assert error.message.isprintable()


@pytest.mark.parametrize(("bits", "expected"), [(1 << 16, [(0, 4), (4, 8)]), (0x3F0000, [(0, 8)])])
def test_biosemis_status_bit_is_a_break_and_a_scaled_trigger_is_not(tmp_path, bits, expected):
    status = np.zeros(SIGNAL.shape[1])
    status[:RATE] = status[4 * RATE : 5 * RATE] = bits * 500 / (2**23 - 1)
    content = edf_bytes([*SIGNAL, status], [*LABELS, "Status"], bits=24)
    assert spans(read(tmp_path, content)) == expected


def test_no_rest_at_all_is_an_obstacle_and_the_text_stays_private(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "eegtriage")
    recording = read(tmp_path, annotated(b"+0\x14Ann Smith asleep\x14"))
    result = assess(recording, 30)
    assert recording.marks[0].text == "Ann Smith asleep"
    assert result.category is None
    assert "no_rest" in {notice.code for notice in result.warnings}
    assert "Smith" not in result.model_dump_json() + repr(recording) + caplog.text


def test_a_channel_marked_bad_is_an_obstacle_only_where_it_is_needed(tmp_path):
    raw = raw_of()
    raw.info["bads"] = ["F7"]
    for content in (fif(tmp_path, raw), annotated(b"+0\x14Bad channel: F7\x14")):
        (obstacle,) = read(tmp_path, content).obstacles
        assert (obstacle.code, "F7" in obstacle.message) == ("channel_marked_bad", True)
        assert not read(tmp_path, content, ignore_bad_channels=True).obstacles
    assert not from_mne(raw, sites=("Fp1", "Fp2")).obstacles
    any_sites = from_mne(raw, sites=None)
    assert ("F7" in any_sites.sites, any_sites.obstacles) == (False, ())


def test_from_mne_gives_what_the_file_gives_and_changes_nothing(tmp_path):
    raw = marked_raw().filter(6, None, verbose=False)
    raw.set_meas_date(datetime(2024, 3, 5, 14, 29, tzinfo=UTC))
    raw.info["bads"], raw.info["subject_info"] = ["F8"], {"birthday": date(1990, 3, 5)}
    before = raw.copy()
    file = read(tmp_path, fif(tmp_path, raw))
    unloaded = mne.io.read_raw_fif(tmp_path / "a_raw.fif", verbose=False)
    for recording in (from_mne(raw), from_mne(unloaded)):
        assert recording.reading.model_copy(update={"format": "FIF"}) == file.reading
        assert (recording.obstacles, recording.notices) == (file.obstacles, file.notices)
        assert (recording.started_at, recording.stated_age) == (file.started_at, 34)
        for ours, theirs in zip(recording.segments, file.segments, strict=True):
            np.testing.assert_allclose(ours.signal_uv, theirs.signal_uv, atol=1e-3)
    assert [each.code for each in file.obstacles] == ["band_limited", "channel_marked_bad"]
    assert file.started_at == datetime(2024, 3, 5, 14, 30, tzinfo=UTC)
    assert not unloaded.preload
    assert (raw.annotations, raw.info["bads"]) == (before.annotations, ["F8"])
    np.testing.assert_array_equal(raw.get_data(), before.get_data())


def test_from_mne_scores_a_real_file_alike(data):
    path = data / "eegmat/Subject04_1.edf"
    ours = assess(read_recording(path), 17)
    theirs = assess(from_mne(mne.io.read_raw_edf(path, verbose="error")), 17)
    assert theirs.category == ours.category
    assert theirs.structural.score == pytest.approx(ours.structural.score, abs=0.01)


def test_from_mne_warns_that_mne_splices_a_discontinuous_edf(tmp_path):
    content = edf_bytes(variant="EDF+D", notes=onsets([0, 1, 2, 3, 50, 51, 52, 53]))
    (tmp_path / "a.edf").write_bytes(content)
    assert "gaps_unseen" in codes(
        from_mne(mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error"))
    )


def test_from_mne_takes_skips_for_gaps_and_refuses_epochs():
    raw = raw_of(signal=waves())
    raw.set_annotations(mne.Annotations([3], [2], ["BAD_ACQ_SKIP"]))
    assert spans(from_mne(raw)) == [(0, 3), (5, 8)]
    with pytest.raises(InputError, match="continuous"):
        from_mne(mne.make_fixed_length_epochs(raw, verbose=False))


@pytest.mark.parametrize(
    ("patient", "recording", "moment", "start", "age"),
    [
        ("7 F 05-MAR-1990 A_B", "Startdate 05-MAR-2024 X", "05.03.2414.30.15", 2024, 34),
        ("7 F X A_B", "ward 7", "05.03.9414.30.15", 1994, None),
        ("7 F 30-DEC-1899 A_B", "Startdate 05-MAR-2024", "05.03.2414.30.15", 2024, None),
        ("7 F 05-MAR-1950 A_B", "Startdate X X X X", "01.01.8500.00.00", None, None),
        ("", "", "31.02.2499.00.00", None, None),
    ],
)
def test_the_start_and_the_age_of_an_edf(tmp_path, patient, recording, moment, start, age):
    found = read(tmp_path, edf_bytes(patient=patient, recording=recording, date=moment))
    assert_reads_as(found)
    assert (found.started_at, found.stated_age) == (
        start and datetime(start, 3, 5, 14, 30, 15),
        age,
    )
