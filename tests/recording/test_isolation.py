"""The real child process. A stand-in for pyxdf, first on the path, makes a reader misbehave."""

import os

import psutil
import pytest

from eegtriage.base.errors import InputError
from eegtriage.recording import check_recording, isolation, limits, opening
from tests.recording import vendors
from tests.recording.exports import assert_reads_as, codes, left_out, read, refusal, store


def test_a_recording_comes_through_whole_and_no_process_is_left(tmp_path):
    before = set(psutil.Process().children())
    parts = vendors.persyst("[Comments]\n5,2,0,0,Eyes open\n")
    recording = read(tmp_path, parts["a.lay"], parts["a.dat"] + b"\0")
    assert_reads_as(recording)
    assert (left_out(recording), recording.started_at) == ([(5, 7, "eyes_open")], vendors.START)
    assert "file_cut_short" in codes(recording)
    assert set(psutil.Process().children()) <= before


MISBEHAVIOUR = {
    "crash": ("os.abort()", "unreadable_file", "crashed"),
    "memory": ("bytearray(8 * 2**30)", "too_large", "out of memory"),
    "another file": ("open(OUTSIDE).read()", "malformed_file", "outside"),
    "what it sees": (
        "raise InputError('seen', repr((os.listdir(), 'EEGTRIAGE_API_KEY' in os.environ)))",
        "seen",
        "(['0'], False)",
    ),
}


@pytest.fixture
def reader(tmp_path, monkeypatch):
    def install(statement):
        (tmp_path / "library").mkdir()
        (tmp_path / "outside.txt").write_text("another patient")
        (tmp_path / "library/pyxdf.py").write_text(
            "import os, time\nfrom eegtriage import InputError\n"
            f"OUTSIDE = {str(tmp_path / 'outside.txt')!r}\n{statement}\n"
        )
        monkeypatch.syspath_prepend(tmp_path / "library")
        monkeypatch.setitem(os.environ, "EEGTRIAGE_API_KEY", "a test's")

    return install


@pytest.mark.parametrize(("statement", "code", "cause"), MISBEHAVIOUR.values(), ids=MISBEHAVIOUR)
def test_a_reader_that_misbehaves_gives_a_clear_refusal(tmp_path, reader, statement, code, cause):
    reader(statement)
    error = refusal(tmp_path, b"XDF:\0")
    assert (error.code, cause in error.message) == (code, True), error.message


def test_the_header_check_has_a_time_limit(tmp_path, reader, monkeypatch):
    reader("time.sleep(60)")
    monkeypatch.setattr(limits, "CHECK_S", 0.5)
    with pytest.raises(InputError, match=r"took over 0\.5 s"):
        check_recording(store(tmp_path, b"XDF:\0"))


def test_a_reader_that_is_not_installed_is_named_with_its_command(tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "find_spec", lambda module: None)
    assert "eegtriage[vendors]" in refusal(tmp_path, *vendors.curry().values()).message


def test_every_format_but_our_own_is_isolated(tmp_path):
    (path,) = store(tmp_path, b"MATLAB 5.0")
    ours = {format.name for format in opening.FORMATS if not format.isolate(opening.Part(path))}
    assert ours == {"EDF and BDF", "BrainVision", "EEGLAB", "FIF", "text tables"}
