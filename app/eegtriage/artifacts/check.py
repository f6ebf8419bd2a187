"""The three kinds of check. Each check is one module, and one line in `catalogue`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.survey import Seen
from eegtriage.artifacts.types import ArtifactType, Pattern
from eegtriage.base.values import BoolArray, Notice

Marker: TypeAlias = Callable[[Block], BoolArray]
"""Gives the frames that it marks, shape (sites, frames)."""


@dataclass(frozen=True)
class Detector:
    """Finds a passing artifact, which no epoch may touch."""

    type: ArtifactType
    """Released, so closed: several detectors may share a type."""
    mark: Marker
    name: str
    advice: str
    """Follows "The main loss was to"; `{}` stands for the sites."""


@dataclass(frozen=True)
class Screen:
    """Finds activity that may come from the brain, in the signal as it was before cleaning."""

    kind: str
    pattern: Pattern
    """The nearest of the released patterns."""
    mark: Marker
    name: str
    """In the words of the ACNS terminology (Hirsch et al. 2021), where it has any."""
    lookalike: str
    """What else can give the pattern."""
    recurrences: int = 1
    long_s: float = 0.0
    """An expert is called for so many stretches, or for one of this length."""
    gives_way: bool = False
    """Whether to drop a stretch that the screens before it in the list have explained."""


@dataclass(frozen=True)
class Condition:
    """Finds something about the whole recording, such as a filter or open eyes."""

    check: Callable[[Seen], Notice | None]
    prevents_scoring: bool = False
    needs_sound_electrodes: bool = True
    """A faulty electrode's spectrum says nothing about filters or the reference."""
