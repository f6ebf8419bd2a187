"""The reference stored as a channel of zeros, which is not a dead electrode."""

from collections.abc import Sequence

import numpy as np

from eegtriage.base.text import listed
from eegtriage.base.values import Notice
from eegtriage.recording.labels import EAR_PAIRS, EARS, LINKED_EARS, electrode_of, stated_reference
from eegtriage.recording.source import Channel, Samples
from eegtriage.recording.types import Recording

_MIDLINE = ("AFz", "Fz", "FCz", "Cz", "CPz", "Pz")
"""With the ears, the electrodes that serve as references."""
_ZERO_UV = 0.5
_FLAT_SHARE = 0.999
_LEAST_CORRELATION = 0.5
"""Against linked ears a midline site follows the mean of the others more closely than this."""
_COMPARED_SAMPLES = 30_000


def starts_at_zero(row: Samples, channel: Channel, gain_uv: float) -> bool:
    """An amplifier that is stuck or saturated holds some other value."""
    steps = abs(float(row[0]) - channel.zero) if len(row) else np.inf
    return steps * abs(gain_uv) <= _ZERO_UV or (row.dtype.kind != "f" and steps <= 1)


def all_zero(recording: Recording, at_zero: Sequence[bool]) -> list[str]:
    """The electrodes whose channels hold nothing else, by the file's own name for them."""
    return [
        "Fz" if (channel.site, electrode_of(channel.label)) == ("AFz", "Fz") else channel.site
        for channel, is_zero in zip(recording.reading.channels, at_zero, strict=True)
        if is_zero
        and sum(
            fault.end_s - fault.start_s
            for fault in recording.faults
            if (fault.electrode, fault.kind) == (channel.site, "flat")
        )
        >= _FLAT_SHARE * recording.duration_s - 2 * len(recording.segments) / recording.rate_hz
        > 0
    ]


def among(zeros: Sequence[str], recording: Recording, stated: str | None) -> str | None:
    """The reference that these show. A recording has one, so more zeros are dead electrodes."""
    if reference := stated_reference(stated):
        # "Left mastoid" may be the channel TP9.
        sides = map(set, zip(*EAR_PAIRS, strict=True))
        is_same = len(zeros) == 1 and any({reference, zeros[0]} <= side for side in sides)
        return zeros[0] if is_same and zeros[0] != reference else None
    if set(zeros) in map(set, EAR_PAIRS):
        return LINKED_EARS
    if len(zeros) != 1 or zeros[0] not in (*EARS, *_MIDLINE):
        return None
    if zeros[0] in EARS or not recording.ears:
        return zeros[0]
    # A dead site would now show the ears' mean against some other electrode, and not the brain.
    at = recording.sites.index(zeros[0] if zeros[0] in recording.sites else "AFz")
    signal_uv = max((s.signal_uv for s in recording.segments), key=np.size)[:, :_COMPARED_SAMPLES]
    own, others = signal_uv[at], np.delete(signal_uv, at, axis=0).sum(axis=0)
    follows = own @ others > _LEAST_CORRELATION * np.linalg.norm(own) * np.linalg.norm(others)
    return zeros[0] if follows else None


def taken(zeros: Sequence[str]) -> Notice:
    message = (
        f"The file holds only zeros for {listed(zeros)}, which was taken to be the reference that "
        "it was recorded against. If it was simply not connected, give the true reference."
    )
    return Notice(code="zero_reference", message=message)


def unconvertible(site: str) -> Notice:
    message = (
        f"The file holds only zeros for {site}, so it is probably the reference. Its own signal "
        "can be recovered only from channels for both ears or mastoids: export them too."
    )
    return Notice(code="zero_reference", message=message)
