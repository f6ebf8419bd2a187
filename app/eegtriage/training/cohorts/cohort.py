"""Labelled recordings, before and after they are measured."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from eegtriage.base.values import Category, FloatArray, IntArray, Notice
from eegtriage.recording.types import ReadOptions
from eegtriage.training.cohorts.archive import Unpacked

Data = TypeVar("Data")


@dataclass(frozen=True)
class Entry:
    """One labelled recording, as a manifest or a BIDS folder lists it."""

    origin: str
    """Where it is listed, for messages: "row 7"."""
    file: Path
    subject: str
    age: float | None
    category: Category
    site: str | None = None
    posture: str | None = None
    norming: bool | None = None
    """Whether it belongs to the norming group; None leaves that to its category."""
    read: ReadOptions = field(default_factory=ReadOptions)
    sex: str | None = None
    """`female`, `male`, or the table's own word in lower case."""

    @property
    def is_norming(self) -> bool:
        return self.category == 1 and self.norming is not False


@dataclass(frozen=True, eq=False)
class Sample(Generic[Data]):
    """An entry with what one method measured in it."""

    entry: Entry
    sha256: str
    """Of the file that holds the samples."""
    source_rate_hz: float
    duration_s: float
    clean_epochs: int
    data: Data
    signal_sha256: str | None = None
    """Of the signal as read, which a copy with an edited header shares."""
    notice_codes: tuple[str, ...] = ()
    """The warnings that reading and cleaning gave."""


@dataclass(frozen=True)
class LeftOut:
    entry: Entry
    reason: str


@dataclass(frozen=True)
class Listing:
    """What a manifest or a BIDS folder holds."""

    entries: tuple[Entry, ...]
    left_out: tuple[LeftOut, ...] = ()
    notices: tuple[Notice, ...] = ()
    unpacked: Unpacked | None = None
    """For a zip: what keeps its files on disk for as long as this listing lives."""


@dataclass(frozen=True, eq=False)
class Cohort(Generic[Data]):
    samples: tuple[Sample[Data], ...]
    left_out: tuple[LeftOut, ...] = ()

    @property
    def categories(self) -> IntArray:
        return np.array([sample.entry.category for sample in self.samples])

    @property
    def ages(self) -> FloatArray:
        """NaN where no age was given."""
        return np.array([sample.entry.age for sample in self.samples], dtype=float)

    @property
    def people(self) -> IntArray:
        """One number for each person, to group folds by."""
        subjects = [sample.entry.subject for sample in self.samples]
        return np.unique(subjects, return_inverse=True)[1]

    def subset(self, rows: IntArray) -> "Cohort[Data]":
        return Cohort(tuple(self.samples[row] for row in rows))
