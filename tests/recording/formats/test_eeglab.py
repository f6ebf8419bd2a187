from functools import partial

import h5py
import pytest
from eeglabio.raw import export_set

from eegtriage.recording import limits, read_recording
from tests.recording.exports import (
    LABELS,
    RATE,
    SIGNAL,
    assert_reads_as,
    codes,
    read,
    refusal,
    spans,
)
from tests.recording.matlab import dataset, level5, version73

pytestmark = pytest.mark.usefixtures("inline")

FDT = SIGNAL.T.astype("<f4").tobytes()


@pytest.fixture(
    params=[
        level5,
        partial(level5, nested=True, compressed=True),
        version73,
        partial(version73, nested=True),
    ],
    ids=["5", "5 nested and compressed", "7.3", "7.3 nested"],
)
def save(request):
    return lambda **changes: request.param(dataset(**changes))


def test_a_file_from_another_writer(tmp_path):
    export_set(str(tmp_path / "a.set"), SIGNAL / 1e6, RATE, list(LABELS))
    assert_reads_as(read_recording(tmp_path / "a.set"))


def test_samples_inside_or_beside(tmp_path, save):
    assert_reads_as(read(tmp_path, save()))
    assert_reads_as(read(tmp_path, FDT, save(data="renamed.fdt")))
    assert_reads_as(read(tmp_path, SIGNAL.astype("<f4").tobytes(), save(data="old.dat")))


def test_the_named_fdt_is_never_opened(tmp_path, save):
    (tmp_path / "a.fdt").write_bytes(FDT)
    assert refusal(tmp_path, save(data=str(tmp_path / "a.fdt"))).code == "missing_part"


def test_the_fdt_must_fit(tmp_path, save):
    assert "file_cut_short" in codes(read(tmp_path, save(data="a.fdt"), FDT[:-99]))
    assert refusal(tmp_path, save(data="a.fdt"), FDT * 2).code == "malformed_file"


def test_a_boundary_is_a_break(tmp_path, save):
    event = {"type": ["boundary", "Eyes Closed", "boundary"], "latency": [0.5, 301.0, 600.5]}
    assert spans(read(tmp_path, save(event=event))) == [(0, 3), (3, 8)]


def test_epochs_are_never_joined(tmp_path, save):
    epochs = SIGNAL.reshape(5, 2, 800).transpose(0, 2, 1)
    recording = read(tmp_path, save(data=epochs, pnts=800.0, trials=2.0))
    second = read(tmp_path, save(), start_s=4).segments[0].signal_uv
    assert spans(recording) == [(0, 4), (4, 8)]
    assert recording.segments[1].signal_uv == pytest.approx(second, abs=1e-3)


@pytest.mark.parametrize(
    ("ref", "reference"), [("common", "unknown"), ("averef", "average"), ("M1 M2", "linked_ears")]
)
def test_the_reference_is_read(tmp_path, save, ref, reference):
    assert read(tmp_path, save(ref=ref)).reading.reference == reference


@pytest.mark.parametrize(
    "changes", [{"nbchan": 4.0}, {"srate": float("nan")}, {"chanlocs": {"labels": LABELS[:3]}}]
)
def test_inconsistent_fields_are_refused(tmp_path, save, changes):
    assert refusal(tmp_path, save(**changes)).code == "malformed_file"


def test_another_matlab_file_is_refused(tmp_path):
    assert refusal(tmp_path, level5({"x": SIGNAL})).code == "unsupported_format"


def test_compressed_variables_count_against_the_cap(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    assert refusal(tmp_path, level5(dataset(), compressed=True)).code == "too_large"


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_reads_another_file(tmp_path, way):
    other, shape = str(tmp_path / "other.h5"), SIGNAL.T.shape
    with h5py.File(other, "w") as file:
        file["data"] = SIGNAL.T.astype("f4")

    def point_outside(root):
        del root["data"]
        if way == "link":
            root["data"] = h5py.ExternalLink(other, "data")
        elif way == "storage":
            root.create_dataset("data", shape, "f4", external=[(other, 0, len(FDT))])
        else:
            layout = h5py.VirtualLayout(shape, "f4")
            layout[:] = h5py.VirtualSource(other, "data", shape)
            root.create_virtual_dataset("data", layout)

    assert "never" in refusal(tmp_path, version73(dataset(), edit=point_outside)).message
