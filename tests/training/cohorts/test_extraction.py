import shutil
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytest

from eegtriage.recording import FRONTAL_SITES, ReadOptions
from eegtriage.training.cohorts import extraction
from eegtriage.training.cohorts.cache import Cache
from eegtriage.training.cohorts.extraction import Extractor, hash_files
from eegtriage.training.simulation import write_simulated_edf
from tests.training.listed import entry


class Epochs(NamedTuple):
    starts_s: np.ndarray
    power: np.ndarray


@dataclass(frozen=True)
class EpochTrainer:
    cache_key: str = "1"
    sites = FRONTAL_SITES

    def measure(self, recording, cleaning):
        starts_s = [epoch.start_s for epoch in cleaning.quality.epochs]
        return Epochs(np.array(starts_s), cleaning.epochs_uv.var())

    def restore(self, arrays):
        return Epochs(**arrays)


@pytest.fixture
def file(tmp_path):
    return write_simulated_edf(tmp_path / "a.edf", seconds=60)


@pytest.fixture
def extractor(tmp_path):
    return Extractor(EpochTrainer(), Cache.open(tmp_path / "cache"), min_epochs=8, max_epochs=48)


@pytest.fixture
def reads(monkeypatch):
    """The entries whose signal was read."""
    entries, read_entry = [], extraction.read_entry
    monkeypatch.setattr(
        extraction, "read_entry", lambda e, sites: entries.append(e) or read_entry(e, sites)
    )
    return entries


def extract(extractor, *entries):
    contents = hash_files(entries, lambda *_: None)
    return extractor.extract(entries, contents, jobs=1, progress=lambda *_: None)


def test_the_cache_goes_by_content_and_not_by_name(extractor, file, reads):
    (first,) = extract(extractor, entry(1, file=file)).samples
    (again,) = extract(extractor, entry(2, file=shutil.copy(file, file.with_name("b.edf")))).samples
    assert len(reads) == 1
    assert (again.data.power, again.clean_epochs) == (first.data.power, first.clean_epochs)
    write_simulated_edf(file, seed=1, seconds=60)
    assert extract(extractor, entry(1, file=file)).samples[0].data.power != first.data.power


def test_whatever_changes_a_measurement_misses_the_cache(extractor, file, reads, monkeypatch):
    listed = entry(1, file=file)
    extract(extractor, listed)
    extract(extractor, replace(listed, read=ReadOptions(start_s=5)))
    extract(extractor, replace(listed, read=ReadOptions(ignore_states=True)))
    extract(replace(extractor, trainer=EpochTrainer("2")), listed)
    extract(replace(extractor, min_epochs=9), listed)
    extract(replace(extractor, max_epochs=10), listed)
    monkeypatch.setattr(extraction, "FEATURE_VERSION", -1)
    extract(extractor, listed)
    assert len(reads) == 7


def test_a_damaged_or_pickled_entry_is_measured_again(extractor, file, reads):
    expected = extract(extractor, entry(1, file=file)).samples[0].data.power
    (stored,) = extractor.cache.folder.glob("*.npz")
    whole = stored.read_bytes()
    np.savez(stored, power=np.array([object()]))
    for damaged in (stored.read_bytes(), whole[: len(whole) // 2], b""):
        stored.write_bytes(damaged)
        assert extract(extractor, entry(1, file=file)).samples[0].data.power == expected
    assert len(reads) == 4


def test_each_unusable_recording_is_left_out_with_its_own_reason(extractor, file):
    junk = file.with_name("junk.edf")
    junk.write_bytes(bytes(range(256)) * 9)
    entries = [
        entry(1, file=junk),
        entry(2, file=file),
        entry(3, file=file, read=ReadOptions(end_s=9)),
    ]
    cohort = extract(extractor, *entries)
    assert [sample.entry.origin for sample in cohort.samples] == ["row 2"]
    reasons = {out.entry.origin: out.reason for out in cohort.left_out}
    assert "format" in reasons["row 1"]
    assert "epochs" in reasons["row 3"]
