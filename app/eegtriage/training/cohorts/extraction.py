"""Reading, cleaning and measuring a cohort's recordings, in parallel and through the cache."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config

from eegtriage.artifacts import clean
from eegtriage.base.errors import InputError
from eegtriage.features import FEATURE_VERSION
from eegtriage.recording import Recording, local_parts, read_recording
from eegtriage.training.cohorts.cache import Cache, Facts, Measurement
from eegtriage.training.cohorts.cohort import Cohort, Entry, LeftOut, Sample
from eegtriage.training.trainer import Progress, Trainer
from eegtriage.version import VERSION

Data = TypeVar("Data")


@dataclass(frozen=True)
class Content:
    """The hashes of one recording's files."""

    parts: tuple[str, ...]
    samples: str
    """That of the largest part: a renamed copy has a new header and the same samples."""


def hash_files(entries: Sequence[Entry], progress: Progress) -> dict[Path, Content]:
    origins = {entry.file: entry.origin for entry in entries}
    contents = {}
    for done, (file, origin) in enumerate(origins.items(), start=1):
        try:
            parts = local_parts(file)
            digests = {part: _file_sha256(part) for part in parts}
            largest = max(parts, key=lambda part: part.stat().st_size)
        except OSError as error:
            raise InputError(
                "unreadable_file", f"At {origin}: cannot read {file}: {error.strerror}."
            ) from None
        contents[file] = Content(tuple(sorted(digests.values())), digests[largest])
        progress("Checking files", done, len(origins))
    return contents


@dataclass(frozen=True)
class Extractor(Generic[Data]):
    trainer: Trainer[Data]
    cache: Cache
    min_epochs: int
    max_epochs: int

    def extract(
        self,
        entries: Sequence[Entry],
        contents: Mapping[Path, Content],
        *,
        jobs: int,
        progress: Progress,
    ) -> Cohort[Data]:
        """The cohort in the entries' order, whatever the cache held and however many jobs ran."""
        keys = [self._key(entry, contents[entry.file]) for entry in entries]
        found: dict[str, Measurement | str] = {
            key: measurement for key in keys if (measurement := self.cache.get(key))
        }
        pending = {key: entry for key, entry in zip(keys, entries, strict=True) if key not in found}
        stage = f"Measuring recordings ({len(found)} cached)"
        total = len(found) + len(pending)
        progress(stage, len(found), total)
        # One thread a process: the processes already fill the cores.
        with parallel_config("loky", inner_max_num_threads=1):
            run = Parallel(n_jobs=max(1, min(jobs, len(pending))), return_as="generator")
            results = run(delayed(self._attempt)(key, entry) for key, entry in pending.items())
            for key, result in zip(pending, results, strict=True):
                found[key] = result
                progress(stage, len(found), total)

        samples, left_out = [], []
        for key, entry in zip(keys, entries, strict=True):
            if isinstance(result := found[key], str):
                left_out.append(LeftOut(entry, result))
            else:
                data = self.trainer.restore(result.arrays)
                sha256 = contents[entry.file].samples
                samples.append(Sample(entry, sha256, data=data, **dict(result.facts)))
        return Cohort(tuple(samples), tuple(left_out))

    def _key(self, entry: Entry, content: Content) -> str:
        return json.dumps(
            [
                *(VERSION, FEATURE_VERSION, type(self.trainer).__name__, self.trainer.cache_key),
                *(self.trainer.sites, self.min_epochs, self.max_epochs, content.parts),
                entry.read.model_dump(),
            ],
            sort_keys=True,
        )

    def _attempt(self, key: str, entry: Entry) -> Measurement | str:
        """The measurement, or the reason why there is none."""
        try:
            measurement = self._measure(entry)
        except InputError as error:
            return error.message
        except Exception as error:
            error.add_note(f"While measuring the recording at {entry.origin}.")
            raise
        self.cache.put(key, measurement)
        return measurement

    def _measure(self, entry: Entry) -> Measurement:
        recording = read_entry(entry, self.trainer.sites)
        cleaning = clean(recording, min_epochs=self.min_epochs, max_epochs=self.max_epochs)
        if not cleaning.usable:
            raise InputError("unusable", " ".join(notice.message for notice in cleaning.notices))
        data: Any = self.trainer.measure(recording, cleaning)
        signal = hashlib.sha256()
        for segment in recording.segments:
            signal.update(np.ascontiguousarray(segment.signal_uv).data)
        facts = Facts(
            source_rate_hz=min(channel.rate_hz for channel in recording.reading.channels),
            duration_s=recording.duration_s,
            clean_epochs=len(cleaning.epochs_uv),
            signal_sha256=signal.hexdigest(),
            notice_codes=tuple(sorted({n.code for n in (*recording.notices, *cleaning.notices)})),
        )
        arrays = {name: np.asarray(value) for name, value in data._asdict().items()}
        return Measurement(facts, arrays)


def read_entry(entry: Entry, sites: tuple[str, ...]) -> Recording:
    return read_recording(local_parts(entry.file), entry.read, sites=sites)


def _file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
