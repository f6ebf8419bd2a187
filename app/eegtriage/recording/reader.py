"""From files or an array to a Recording."""

import errno
import math
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.base.values import Notice, Span
from eegtriage.recording import limits
from eegtriage.recording.conditioning import Plan, condition
from eegtriage.recording.formats import open_source
from eegtriage.recording.labels import LINKED_EARS, map_target, stated_reference
from eegtriage.recording.montage import plan_montage
from eegtriage.recording.source import Block, Channel, Source, malformed
from eegtriage.recording.types import (
    FRONTAL_SITES,
    RATE_HZ,
    Reading,
    ReadOptions,
    Recording,
    SourceChannel,
)
from eegtriage.recording.units import MICROVOLTS, check_amplitude, choose_units, stated_unit

Files: TypeAlias = Path | str | Sequence[Path | str]

_DAMAGE = (
    *(ArithmeticError, EOFError, LookupError, OSError, RuntimeError, StopIteration, TypeError),
    *(ValueError, struct.error, zipfile.BadZipFile, zlib.error),
)
"""What archives, HDF5 and binary structures raise when their bytes are wrong."""
_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ENOMEM, errno.EROFS)
"""No fault of the file's, so the caller may try again."""
_NO_OPTIONS = ReadOptions()
_RATE_SLACK = 1e-3
"""Rates worked out from a rounded duration or from time stamps are this far off."""
_GAIN_RANGE_UV = (1e-12, 1e12)
"""Beyond this single precision overflows; no amplifier comes near."""


def read_recording(
    source: Files,
    options: ReadOptions = _NO_OPTIONS,
    *,
    sites: Sequence[str] | None = FRONTAL_SITES,
    rate_hz: float = RATE_HZ,
) -> Recording:
    """Read one file, or the parts of one recording in any order and under any names.

    No other file is opened: `local_parts` finds the parts beside a header. With `sites` None,
    every scalp site that the file has is read. Raises InputError.
    """
    with _opened(source, options) as opened:
        return _Reader(opened, options, sites, rate_hz).read()


def check_recording(
    source: Files,
    options: ReadOptions = _NO_OPTIONS,
    *,
    sites: Sequence[str] | None = FRONTAL_SITES,
) -> None:
    """Raise the InputError that reading would, as far as the header shows it."""
    with _opened(source, options) as opened:
        _Reader(opened, options, sites, RATE_HZ)


def check_options(options: ReadOptions) -> None:
    """Raise InputError for options that fit no file."""
    if options.unit:
        stated_unit(options.unit)
    stated_reference(options.reference)
    for target in options.channel_map.values():
        map_target(target)
    if options.end_s is not None and options.end_s <= (options.start_s or 0):
        raise InputError(
            "invalid_span",
            f"The end ({options.end_s:g} s) must come after the start ({options.start_s:g} s).",
        )


def from_array(
    signal_uv: ArrayLike,
    rate_hz: float,
    labels: Sequence[str],
    *,
    reference: str | None = LINKED_EARS,
    sites: Sequence[str] | None = FRONTAL_SITES,
    to_rate_hz: float = RATE_HZ,
) -> Recording:
    """Condition shape (channels, samples) exactly as a file would be. NaN marks a gap."""
    try:
        signal = np.asarray(signal_uv, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("invalid_array", "The signal is not an array of numbers.") from error
    if signal.ndim != 2 or len(signal) != len(labels):
        raise InputError(
            "invalid_array",
            f"The signal has shape {signal.shape}; {len(labels)} labels need "
            f"({len(labels)}, samples).",
        )
    source = Source(
        format="array",
        channels=[Channel(str(label), "uV", float(rate_hz)) for label in labels],
        blocks=lambda needed: iter([Block(0.0, [signal[i] for i in needed], continues=False)]),
    )
    return _Reader(source, ReadOptions(reference=reference), sites, to_rate_hz).read()


@contextmanager
def _opened(files: Files, options: ReadOptions) -> Iterator[Source]:
    check_options(options)
    parts = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    with TemporaryDirectory(prefix="eegtriage-") as scratch:
        try:
            yield open_source(parts, options.rate_hz, Path(scratch))
        except PermissionError as error:
            raise InputError("unreadable_file", "There is no permission to read it.") from error
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno in _MACHINE_FAULTS:
                raise
            raise malformed("The file is damaged or cut short, and cannot be read.") from error


class _Reader:
    """Making one checks all that the header shows; `read` then goes through the samples."""

    def __init__(
        self, source: Source, options: ReadOptions, sites: Sequence[str] | None, to_rate_hz: float
    ) -> None:
        limits.check_channel_count(len(source.channels))
        self._source = source
        self._montage = montage = plan_montage(source.channels, sites, options)
        channels = [source.channels[index] for index in montage.electrodes]
        rates_hz = [_checked_rate_hz(channel) for channel in channels]
        units, self._notices = choose_units(channels, options.unit)
        self._notices += _rate_notices(rates_hz[0], options.rate_hz)
        gains_uv = [_checked_gain_uv(c, unit) for c, unit in zip(channels, units, strict=True)]
        weights = [[row.get(i, 0) for i in montage.electrodes] for row in montage.weights.values()]
        start_s, end_s = _checked_span_s(source, options, len(weights))
        first_ear = len(channels) - len(montage.ears)
        self._ear_weights = np.array(weights, np.float32)[:, first_ear:] if montage.ears else None
        self._plan = Plan(
            electrodes=list(montage.electrodes.values()),
            rates_hz=rates_hz,
            mixing=(np.array(weights) * gains_uv).astype(np.float32),
            ear_gains_uv=np.array(gains_uv[first_ear:], np.float32),
            to_rate_hz=to_rate_hz,
            start_s=start_s,
            end_s=end_s,
        )
        self._channels = tuple(
            SourceChannel(site=site, label=excerpt(channel.label), unit=unit, rate_hz=rate_hz)
            for site, channel, unit, rate_hz in zip(
                self._plan.electrodes, channels, units, rates_hz, strict=True
            )
        )

    def read(self) -> Recording:
        montage, plan = self._montage, self._plan
        segments, faults = condition(self._source.blocks(list(montage.electrodes)), plan)
        if not segments:
            where = " between the given start and end" if plan.start_s else ""
            raise InputError("no_samples", f"The needed channels hold no samples{where}.")
        spans_s = [
            (s.start_s, s.start_s + s.signal_uv.shape[1] / plan.to_rate_hz) for s in segments
        ]
        gaps = tuple(
            Span(start_s=round(min(before[1], after[0]), 3), end_s=round(after[0], 3))
            for before, after in pairwise(spans_s)
        )
        recording = Recording(
            sites=tuple(montage.weights),
            rate_hz=plan.to_rate_hz,
            segments=tuple(segments),
            reading=Reading(
                format=self._source.format,
                channels=self._channels,
                reference=montage.reference,
                rereferenced=montage.rereferenced,
                start_s=round(spans_s[0][0], 3),
                end_s=round(spans_s[-1][1], 3),
                gaps=gaps,
                used=tuple(Span(start_s=round(a, 3), end_s=round(b, 3)) for a, b in spans_s),
            ),
            faults=tuple(
                f for f in faults if f.kind != "flat" or f.electrode not in montage.may_be_flat
            ),
            notices=(*montage.notices, *self._notices, *self._source.notices, *_gap_notices(gaps)),
            ears=montage.ears,
            ear_weights=self._ear_weights,
        )
        check_amplitude(recording)
        return recording


def _checked_rate_hz(channel: Channel) -> float:
    rate_hz = channel.rate_hz
    if rate_hz is None:
        raise InputError(
            "missing_rate",
            "The file states no sampling rate and has no usable time column. Give the rate in Hz.",
        )
    if not limits.MIN_RATE_HZ * (1 - _RATE_SLACK) <= rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(
            "unsupported_rate",
            f"Channel '{excerpt(channel.label)}' has a sampling rate of {rate_hz:.6g} Hz; it "
            f"must be from {limits.MIN_RATE_HZ:.0f} to {limits.MAX_RATE_HZ:.0f} Hz.",
        )
    return rate_hz


def _checked_gain_uv(channel: Channel, unit: str) -> float:
    gain_uv = channel.gain * MICROVOLTS[unit]
    if not _GAIN_RANGE_UV[0] <= abs(gain_uv) <= _GAIN_RANGE_UV[1]:
        raise InputError(
            "invalid_scale",
            f"Channel '{excerpt(channel.label)}' has no usable scale: its minimum equals its "
            "maximum, or its range or resolution is not a sensible number.",
        )
    return gain_uv


def _checked_span_s(source: Source, options: ReadOptions, sites: int) -> tuple[float, float]:
    start_s, end_s = options.start_s or 0.0, options.end_s or math.inf
    if start_s >= source.end_s:
        raise InputError(
            "no_samples", f"The start is {start_s:g} s, but the file ends at {source.end_s:g} s."
        )
    if source.duration_s is not None:
        limits.check_duration(min(source.duration_s, end_s) - start_s, sites)
    return start_s, end_s


def _rate_notices(rate_hz: float, given_hz: float | None) -> list[Notice]:
    if given_hz is None or math.isclose(rate_hz, given_hz, rel_tol=_RATE_SLACK):
        return []
    message = f"The rate {given_hz:g} Hz was given, but the file's own {rate_hz:g} Hz was used."
    return [Notice(code="rate_ignored", message=message)]


def _gap_notices(gaps: Sequence[Span]) -> list[Notice]:
    if not gaps:
        return []
    count = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the first"
    missing_s = sum(gap.end_s - gap.start_s for gap in gaps)
    message = (
        f"The recording has {count} at {gaps[0].start_s:.1f} s, with {missing_s:.1f} s missing. "
        "No epoch spans a gap."
    )
    return [Notice(code="recording_gaps", message=message)]
