"""A recording as the rest of the product sees it, and the record of how it was read."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from pydantic import Field

from eegtriage.base.values import FloatArray, Frozen, Notice, Span

FRONTAL_SITES = ("Fp1", "Fp2", "F7", "F8", "AFz")
SITES_10_20 = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
RATE_HZ = 100.0


class ReadOptions(Frozen):
    """What the caller knows about a file that the file may not say."""

    unit: str | None = None
    """The samples' unit, such as uV or mV."""
    rate_hz: float | None = Field(default=None, gt=0)
    """The sampling rate of a text recording."""
    reference: str | None = None
    """What the channels were recorded against: linked_ears, or an electrode such as Cz."""
    channel_map: dict[str, str] = Field(default_factory=dict)
    """Channel name in the file to site."""
    start_s: float | None = Field(default=None, ge=0)
    end_s: float | None = Field(default=None, gt=0)
    rest_mark: str | None = None
    """The text of the mark that shows eyes-closed rest, where it is none of the usual ones."""
    ignore_states: bool = False
    """Score all of it, whatever states the file marks. Bad spans and breaks still count."""
    ignore_bad_channels: bool = False
    """Use a needed channel although the file marks it bad."""


class SourceChannel(Frozen):
    """The channel of the file that one site was taken from."""

    site: str
    label: str
    unit: str
    rate_hz: float


class LeftOutSpan(Span):
    """A stretch that the file's own marks keep out of the score."""

    reason: str
    """marked_bad, eyes_open, hyperventilation, after_hyperventilation, photic_stimulation, sleep,
    task or not_marked_rest. Others may be added."""


class Reading(Frozen):
    """How a file was read."""

    format: str
    channels: tuple[SourceChannel, ...]
    reference: str
    """What the scored signal is measured against: linked_ears, an electrode, or unknown."""
    rereferenced: bool
    """Whether the reference was changed from the recorded one."""
    start_s: float
    end_s: float
    gaps: tuple[Span, ...]
    used: tuple[Span, ...] | None = None
    """The stretches that epochs may come from: all but the gaps and `left_out`. Null in a result
    of release 0.1.0, which read no marks."""
    left_out: tuple[LeftOutSpan, ...] = ()


@dataclass(frozen=True)
class Mark:
    """An annotation, marker or event of the file. An instant ends where it starts."""

    start_s: float
    end_s: float
    kind: str
    """What it means to us, such as eyes_closed or marked_bad; `other` changes nothing."""
    text: str = field(default="", repr=False)
    """As the file has it. It may name the patient, so it stays out of logs and results."""


@dataclass(frozen=True)
class SourceFault:
    """A fault seen in the raw samples, which filtering and re-referencing would hide."""

    kind: Literal["flat", "clipped"]
    electrode: str
    """A site, or an ear that the reference was made from."""
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of signal without a gap."""

    start_s: float
    signal_uv: FloatArray
    """Shape (sites, samples); finite, read-only, float32 so that a day of EEG fits in memory."""
    ears_uv: FloatArray | None = None
    """Shape (ears, samples): the recording's `ears` as recorded, conditioned like the signal."""


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG in microvolts: re-referenced, resampled, and free of offset, drift and mains hum."""

    sites: tuple[str, ...]
    rate_hz: float
    segments: tuple[Segment, ...]
    reading: Reading
    faults: tuple[SourceFault, ...] = ()
    notices: tuple[Notice, ...] = ()
    marks: tuple[Mark, ...] = ()
    obstacles: tuple[Notice, ...] = ()
    """What the file says of itself that makes any result inconclusive. Not among `notices`."""
    started_at: datetime | None = field(default=None, repr=False)
    """The time of second 0; naive where the file gives no zone."""
    stated_age: float | None = field(default=None, repr=False)
    """In years, by the file's header."""
    ears: tuple[str, ...] = ()
    """The channels that the reference was made from; none if it is the recorded one."""
    ear_weights: FloatArray | None = None
    """Shape (sites, ears). The sites as recorded are `signal_uv - ear_weights @ ears_uv`."""

    @property
    def left_out(self) -> tuple[LeftOutSpan, ...]:
        """What no epoch may touch, in order and without overlap. It is still signal."""
        return self.reading.left_out

    @property
    def duration_s(self) -> float:
        """Seconds of signal, without the gaps."""
        return sum(segment.signal_uv.shape[1] for segment in self.segments) / self.rate_hz
