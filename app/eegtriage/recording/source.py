"""What every format gives: channels from the header, then blocks of only the needed ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias

from numpy.typing import NDArray

from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice

Samples: TypeAlias = NDArray[Any]
"""Values as the file stores them, integer or floating. NaN marks a missing one."""


class NotARecording(Exception):
    """Raised by a reader that was only the last resort. The refusal lists what can be read."""


@dataclass(frozen=True)
class Passband:
    """What the stated filters let through."""

    high_pass_hz: float = 0.0
    low_pass_hz: float = math.inf

    @classmethod
    def stated(cls, high_pass_hz: float | None, low_pass_hz: float | None) -> "Passband":
        """Zero means no filter. Writers confuse the two names, so a reversed pair is turned."""
        high = high_pass_hz if high_pass_hz and 0 < high_pass_hz < math.inf else 0.0
        low = low_pass_hz if low_pass_hz and low_pass_hz > 0 else math.inf
        return cls(float(min(high, low)), float(max(high, low)))

    def __and__(self, other: "Passband") -> "Passband":
        return Passband(
            max(self.high_pass_hz, other.high_pass_hz), min(self.low_pass_hz, other.low_pass_hz)
        )


@dataclass(frozen=True)
class Note:
    """An annotation, marker or event, before it is interpreted."""

    start_s: float
    duration_s: float
    names: tuple[str, ...] = field(repr=False)
    """Its text, then whatever else the format calls it, such as its type."""
    channels: tuple[str, ...] = ()
    """The labels that it concerns; none means all."""


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    """As the file spells it; empty if the file does not say."""
    rate_hz: float | None
    gain: float = 1.0
    """Units in one stored step; NaN if the header gives no scale. Offsets are filtered out."""
    reference: str = ""
    """Where the format states it apart from the label."""
    zero: float = 0.0
    """The stored value that means nothing was measured."""
    passband: Passband = Passband()
    bad: bool = False
    site: str = ""
    """Where the label is a number whose place the format knows."""


@dataclass(frozen=True, eq=False)
class Block:
    """The same stretch of time from each needed channel."""

    start_s: float
    rows: Sequence[Samples]
    continues: bool
    """Whether it follows the previous block without a break."""


@dataclass(frozen=True, eq=False)
class Source:
    format: str
    channels: Sequence[Channel]
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    """Takes the positions of the needed channels."""
    duration_s: float | None = None
    """By the header's account, without gaps."""
    end_s: float = math.inf
    """No sample lies later, where the header shows that much."""
    notices: list[Notice] = field(default_factory=list)
    """Complete once the blocks have been read."""
    notes: Callable[[], Iterable[Note]] = tuple
    """Not called for a check of the header, since it may go through the file."""
    reference: str = ""
    """Stated for the whole recording, in the terms of the caller's option."""
    started_at: datetime | None = None
    age: float | None = None


def unsupported(message: str) -> InputError:
    return InputError("unsupported_format", message)


def malformed(message: str) -> InputError:
    return InputError("malformed_file", message)


def leads_outside() -> InputError:
    return malformed(
        "The header names a file outside the recording's own folder, which is never opened."
    )


def cut_short(held_s: float, promised_s: float | None = None) -> Notice:
    promise = f" of the {promised_s:.1f} s that its header promises" if promised_s else ""
    return Notice(
        code="file_cut_short",
        message=f"The file is cut short: it holds {held_s:.1f} s{promise}. "
        "What is there was read. Export or copy the file again to get the rest.",
    )


def marks_missing(ending: str) -> Notice:
    return Notice(
        code="markers_missing",
        message=f"The marker file ({ending}) was not given, so any pause, artifact or activation "
        "that it marks went unseen.",
    )
