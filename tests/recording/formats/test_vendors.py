"""The formats that other libraries read. test_isolation.py tries the process around them."""

import io
import zipfile

import numpy as np
import pytest

from eegtriage.base.errors import InputError
from eegtriage.cli.inputs import find_recordings
from eegtriage.recording import (
    SITES_10_20,
    ReadOptions,
    endings_of,
    from_array,
    from_mne,
    local_parts,
    read_recording,
)
from tests.recording import vendors
from tests.recording.exports import assert_reads_as, codes, left_out, read, refusal, spans, store

pytestmark = [
    pytest.mark.usefixtures("inline"),
    # These libraries leave files open and use what NumPy has deprecated.
    pytest.mark.filterwarnings("ignore"),
]

OPEN = [(5, 8, "eyes_open")]
WRITTEN = {
    "Nihon Kohden": (lambda: vendors.nihon_kohden([(5, "開眼".encode("cp932"))]), OPEN),
    "Persyst": (lambda: vendors.persyst("[Comments]\n5.0,0.5,0,65543,Eyes open, yes\n"), OPEN),
    "Nicolet": (vendors.nicolet, []),
    "Neuroscan": (vendors.neuroscan, []),
    "Curry": (lambda: vendors.curry([(1, 0, "beep"), (5, 2, "EO")]), [(5, 7, "eyes_open")]),
    "EGI MFF": (lambda: vendors.mff([(5, 2, "eyeo")]), [(5, 7, "eyes_open")]),
    "NEDF": (lambda: vendors.nedf([(5, "Eyes open")]), OPEN),
    "GDF": (lambda: vendors.gdf([(5, 0x114), (7, 0x8114)]), [(5, 7, "eyes_open")]),
    "DICOM": (lambda: vendors.dicom([(1, 2, "Artifact")]), [(1, 3, "marked_bad")]),
    "XDF": (lambda: vendors.xdf([(5, "eyes_open")]), OPEN),
    "WFDB": (lambda: vendors.wfdb([(5, "Eyes open")]), OPEN),
    "workbook": (lambda: vendors.xlsx(vendors.sample_rows()), []),
}


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("name", WRITTEN)
def test_a_format_reads_as_nameless_parts_as_a_zip_and_from_disk(tmp_path, name):
    write, expected = WRITTEN[name]
    parts = write()
    for file, content in parts.items():
        (tmp_path / "disk" / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "disk" / file).write_bytes(content)
    (found,) = find_recordings([tmp_path / "disk"])
    for recording in (
        read(tmp_path, *reversed(parts.values())),
        read(tmp_path, zipped(parts)),
        read_recording(local_parts(found)),
    ):
        assert_reads_as(recording)
        assert (recording.reading.format, left_out(recording)) == (name, expected)
        assert not recording.obstacles
        assert not codes(recording) & {"file_cut_short", "markers_missing"}
    if name not in ("Neuroscan", "NEDF", "GDF", "XDF", "workbook"):
        assert recording.started_at.replace(tzinfo=None) == vendors.START
    if name in ("Nihon Kohden", "Persyst", "DICOM", "WFDB"):
        assert recording.stated_age == 34


SAME = {
    "Neuroscan of 32 bits": lambda: vendors.neuroscan("<i4"),
    "Neuroscan of 16 bits, uncounted": lambda: vendors.neuroscan(counted=False),
    "Neuroscan of 32 bits, uncounted": lambda: vendors.neuroscan("<i4", counted=False),
    "Curry in millivolts": lambda: vendors.curry(unit="mV"),
    "GDF in nanovolts": lambda: vendors.gdf(unit=4276, top=3_276_700),
    "GDF in millivolts": lambda: vendors.gdf(unit=4274, top=3.2767),
    "WFDB with a micro sign": lambda: vendors.wfdb(unit="10(0)/µV"),
    "WFDB in its default unit": lambda: vendors.wfdb(unit="10000"),
    "Persyst from another drive": lambda: vendors.persyst(file="D:\\EEG\\b.dat"),
    "EEG-1200 in the old layout": lambda: vendors.nihon_kohden(device=b"EEG-1200A V01.00"),
    "ODS": lambda: vendors.ods(vendors.sample_rows()),
    "a workbook beside a note": lambda: vendors.xlsx(vendors.sample_rows()) | {"a": b"Bed 12\n"},
    "a note beside a recording": lambda: vendors.xlsx([["Bed", 12]]) | vendors.nicolet(),
}


@pytest.mark.parametrize("write", SAME.values(), ids=SAME)
def test_units_widths_and_company(tmp_path, write):
    assert_reads_as(read(tmp_path, *write().values()))


JOINED, PAUSED = [(0, 4), (4, 8)], [(0, 4), (7, 11)]
BROKEN = {
    "Nihon Kohden": (lambda: vendors.nihon_kohden(blocks=(4, 4)), JOINED),
    "Persyst": (lambda: vendors.persyst("[SampleTimes]\n0=86399\n400=1\n800=60\n"), JOINED),
    "EGI MFF": (lambda: vendors.mff(pause_s=3), PAUSED),
    "DICOM": (lambda: vendors.dicom(pause_s=3), PAUSED),
    "XDF": (lambda: vendors.xdf(lost=range(800, 820)), [(0, 4), (4.1, 8)]),
}


@pytest.mark.parametrize(("write", "expected"), BROKEN.values(), ids=BROKEN)
def test_pauses(tmp_path, write, expected):
    assert spans(read(tmp_path, *write().values())) == expected


@pytest.mark.parametrize(
    ("write", "code"),
    [
        (lambda: vendors.neuroscan(bad=["F7"]), "channel_marked_bad"),
        (lambda: vendors.dicom(ChannelStatus="DISCONNECTED"), "channel_marked_bad"),
        (lambda: vendors.dicom(FilterLowFrequency=5.3), "band_limited"),
        (lambda: vendors.gdf(low_pass_hz=28), "band_limited"),
    ],
)
def test_what_headers_say_of_channels(tmp_path, write, code, monkeypatch):
    monkeypatch.setattr("eegtriage.recording.filters._is_belied", lambda *_: False)
    assert [each.code for each in read(tmp_path, *write().values()).obstacles] == [code]


def without(parts, name):
    return {other: content for other, content in parts.items() if other != name}


def extended():
    parts = vendors.nihon_kohden(device=b"EEG-1200A V01.00")
    return parts | {"a.EEG": parts["a.EEG"][:0x3EE] + b"\1" + parts["a.EEG"][0x3EF:]}


REFUSED = {
    "no electrode names": (
        lambda: without(vendors.nihon_kohden(), "a.21E"),
        "missing_part",
        ".21E",
    ),
    "no samples": (lambda: without(vendors.nihon_kohden(), "a.EEG"), "missing_part", ".EEG"),
    "EEG-1200": (extended, "unsupported_format", "Neuro Workbench"),
    "a DC input": (lambda: vendors.nihon_kohden(codes=(0, 1, 2, 3, 50)), "missing_unit", "AFz"),
    "a layout alone": (lambda: without(vendors.persyst(), "a.dat"), "missing_part", ".dat"),
    "a path upwards": (lambda: vendors.persyst(file="..\\b.dat"), "malformed_file", "outside"),
    "an absolute path": (lambda: vendors.wfdb(file="/srv/b.dat"), "malformed_file", "outside"),
    "Curry by channel": (lambda: vendors.curry(order="CHAN"), "unsupported_format", "raw float"),
    "GDF without a unit": (lambda: vendors.gdf(unit=0), "missing_unit", "Fp1"),
    "a workbook of notes": (lambda: vendors.xlsx([["a", "b"]]), "unsupported_format", "no sheet"),
}


@pytest.mark.parametrize(("write", "code", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_trusted_is_refused_with_its_cause(tmp_path, write, code, cause):
    error = refusal(tmp_path, *write().values())
    assert (error.code, cause in error.message) == (code, True), error.message


def test_dicom_names_its_reference_and_a_missing_log_is_noticed(tmp_path):
    assert read(tmp_path, *vendors.dicom().values()).reading.reference == "CPz"
    parts = without(vendors.nihon_kohden(), "a.LOG")
    assert "markers_missing" in codes(read(tmp_path, *parts.values()))


def test_endings_follow_from_content(tmp_path):
    paths = store(tmp_path, *vendors.nihon_kohden().values())
    assert endings_of(paths) == [".EEG", ".21E", ".LOG", ".PNT"]
    assert endings_of(store(tmp_path, *vendors.persyst().values())) == [".lay", ".dat"]


@pytest.mark.parametrize(
    ("name", "twin", "atol_uv"),
    [
        ("NihonKohden/MB0400FU.EEG", "../MB0400FU.EDF", 0.01),
        ("ANT/test_CA_208.cnt", "ANT/test_CA_208.vhdr", 0.01),
    ],
)
def test_real_twins_agree(data, name, twin, atol_uv):
    ours, theirs = (
        read_recording(
            local_parts(data / "formats/vendors" / each), ReadOptions(end_s=4), sites=SITES_10_20
        )
        for each in (name, twin)
    )
    assert ours.started_at.strftime("%c") == theirs.started_at.strftime("%c")
    assert ours.segments[0].signal_uv.std() > 5
    np.testing.assert_allclose(
        ours.segments[0].signal_uv, theirs.segments[0].signal_uv, atol=atol_uv
    )


def test_real_files_are_read_or_lack_our_sites(data):
    outcomes = {}
    for file in find_recordings([data / "formats/vendors"]):
        try:
            outcome = read_recording(local_parts(file)).reading.format
        except InputError as error:
            outcome = error.code
        outcomes.setdefault(file.parent.name, []).append(outcome)
    assert outcomes == {
        "ANT": ["ANT Neuro", "BrainVision"],
        "Curry": ["missing_sites"] * 2,
        "GDF": ["missing_sites"],
        "NEDF": ["NEDF"],
        "Neuroscan": ["missing_sites"],
        "NihonKohden": ["Nihon Kohden"],
        "Persyst": ["Persyst"],
        "VAmp": ["missing_sites"],
    }


def test_real_curry_and_v_amp_files_agree_with_their_sources(data):
    import mne

    folder, sites = data / "formats/vendors", ("O1", "O2")
    v_amp = read_recording(local_parts(folder / "VAmp/test_VAmp.ahdr"), sites=sites)
    raw = mne.io.read_raw_brainvision(folder / "VAmp/test_VAmp.ahdr", verbose="error")
    expected = from_mne(raw, sites=sites).segments[0].signal_uv
    np.testing.assert_allclose(v_amp.segments[0].signal_uv, expected, atol=0.01)
    (file,) = folder.glob("Curry/*.cdt")
    sites = ("C3", "C4", "Cz")
    expected = from_array(np.fromfile(file, "<f4").reshape(-1, 3).T, 500, sites, sites=sites)
    curry = read_recording(local_parts(file), sites=sites)
    np.testing.assert_allclose(
        curry.segments[0].signal_uv, expected.segments[0].signal_uv, atol=0.01
    )
