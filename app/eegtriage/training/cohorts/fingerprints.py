"""Recognising a model's training recordings and people without storing who they were."""

import hashlib
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from eegtriage.base.values import Frozen
from eegtriage.training.cohorts.cohort import Sample

_DIGITS = 16


class Overlap(Frozen):
    """Where a cohort lists something that a model was trained on."""

    same_recording: tuple[str, ...]
    same_subject: tuple[str, ...]

    @property
    def origins(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.same_recording, *self.same_subject)))


def subject_key(subject: str) -> str:
    """What two spellings of one id share: `sub-007`, `SUB-007` and `7` are one person."""
    key = unicodedata.normalize("NFKC", subject).strip().casefold().removeprefix("sub-")
    # Spreadsheets drop leading zeros.
    return key.lstrip("0") or "0" if key.isdecimal() else key


def fingerprints(samples: Sequence[Sample[Any]]) -> tuple[str, ...]:
    """Sorted, so that nothing links a subject's mark to a recording or a label."""
    recordings = sorted({mark for sample in samples for mark in _recording_marks(sample)})
    # A salt from the recordings differs between cohorts, and keeps a run reproducible.
    salt = hashlib.sha256("".join(recordings).encode()).hexdigest()[:_DIGITS]
    subjects = {_subject_mark(subject_key(sample.entry.subject), salt) for sample in samples}
    return (*recordings, *sorted(subjects))


def find_overlap(known: Sequence[str], samples: Sequence[Sample[Any]]) -> Overlap:
    marks = set(known)
    salts = {mark.split(":")[1] for mark in marks if mark.startswith("subject:")}
    return Overlap(
        same_recording=tuple(s.entry.origin for s in samples if marks & _recording_marks(s)),
        same_subject=tuple(
            sample.entry.origin
            for sample in samples
            if any(_subject_mark(subject_key(sample.entry.subject), s) in marks for s in salts)
        ),
    )


def recording_mark(sha256: str) -> str:
    return f"recording:{hashlib.sha256(sha256.encode()).hexdigest()[:_DIGITS]}"


def _recording_marks(sample: Sample[Any]) -> set[str]:
    return {recording_mark(digest) for digest in (sample.sha256, sample.signal_sha256) if digest}


@lru_cache(maxsize=4096)
def _subject_mark(key: str, salt: str) -> str:
    """Ids are short, so the hash is a slow one: each guess costs milliseconds."""
    digest = hashlib.scrypt(key.encode(), salt=salt.encode(), n=2**11, r=8, p=1)
    return f"subject:{salt}:{digest.hex()[:_DIGITS]}"
