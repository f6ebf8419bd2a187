"""A cohort in one zip."""

import tempfile
import zipfile

import pytest

from eegtriage.base.errors import InputError
from eegtriage.training.cohorts.intake import list_cohort
from eegtriage.training.settings import Settings

MANIFEST = "file,subject,age,category\nrecordings/a.edf,a,30,1\n"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def test_a_zip_is_known_by_content_and_may_hold_its_cohort_in_a_folder(tmp_path, scratch):
    members = {"c/manifest.csv": MANIFEST, "c/recordings/a.edf": "eeg", "../stray": "x"}
    listing = list_cohort(zipped(tmp_path / "download", members), Settings(), ())
    assert listing.entries[0].file.read_text() == "eeg"
    del listing
    assert list(scratch.iterdir()) == []


def test_a_broken_or_other_zip_is_refused_and_leaves_nothing(tmp_path, scratch):
    whole = zipped(tmp_path / "whole.zip", {"manifest.csv": MANIFEST})
    (cut := tmp_path / "cut.zip").write_bytes(whole.read_bytes()[:-30])
    other = zipped(tmp_path / "other.zip", {"a.edf": "eeg"})
    for path, words in ((cut, "fetch it again"), (other, "must hold one manifest")):
        with pytest.raises(InputError, match=words):
            list_cohort(path, Settings(), ())
    assert list(scratch.iterdir()) == []
