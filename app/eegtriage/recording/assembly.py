"""From a Source to a Recording, the same for files, arrays and MNE's objects."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt, listed
from eegtriage.base.values import Notice, Span
from eegtriage.recording import limits, zero_reference
from eegtriage.recording.breaks import broken, interpolation_flag, without_interpolated
from eegtriage.recording.conditioning import Plan, condition
from eegtriage.recording.dates import real_age, real_start
from eegtriage.recording.filters import check_filters
from eegtriage.recording.marks.marking import Marking, left_out_notice
from eegtriage.recording.montage import plan_montage
from eegtriage.recording.resampling import CUTOFF_HZ
from eegtriage.recording.source import Block, Channel, Source
from eegtriage.recording.types import Reading, ReadOptions, Recording, SourceChannel
from eegtriage.recording.units import MICROVOLTS, check_amplitude, choose_units

_RATE_SLACK = 1e-3
"""Rates worked out from a rounded duration or from time stamps are this far off."""
_GAIN_RANGE_UV = (1e-12, 1e12)
"""Beyond this single precision overflows; no amplifier comes near."""


class Reader:
    """Making one checks all that the header shows; `read` then goes through the samples."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        sites: Sequence[str] | None,
        to_rate_hz: float,
        cutoff_hz: float = CUTOFF_HZ,
    ) -> None:
        limits.check_channel_count(len(source.channels))
        if source.reference and not options.reference:
            options = options.model_copy(update={"reference": source.reference})
        self._source, self._options, self._sites = source, options, sites
        self._montage = montage = plan_montage(source.channels, sites, options)
        self._needed = channels = [source.channels[index] for index in montage.electrodes]
        rates_hz = [_checked_rate_hz(channel) for channel in channels]
        units, self._notices = choose_units(channels, options.unit)
        self._notices += _rate_notices(rates_hz[0], options.rate_hz)
        gains_uv = [_checked_gain_uv(c, unit) for c, unit in zip(channels, units, strict=True)]
        weights = [[row.get(i, 0) for i in montage.electrodes] for row in montage.weights.values()]
        start_s, end_s = _checked_span_s(source, options, len(weights))
        first_ear = len(channels) - len(montage.ears)
        self._ear_weights = np.array(weights, np.float32)[:, first_ear:] if montage.ears else None
        self._gains_uv = gains_uv
        self._starts_at_zero: list[bool] = []
        self._plan = Plan(
            electrodes=list(montage.electrodes.values()),
            rates_hz=rates_hz,
            mixing=(np.array(weights) * gains_uv).astype(np.float32),
            ear_gains_uv=np.array(gains_uv[first_ear:], np.float32),
            to_rate_hz=to_rate_hz,
            cutoff_hz=cutoff_hz,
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
        electrodes = self._plan.electrodes
        labels = [channel.label for channel in self._needed]
        marking = Marking(
            self._source.notes(), list(zip(labels, electrodes, strict=True)), self._options
        )
        bad = [
            electrode
            for electrode, channel in zip(electrodes, self._needed, strict=True)
            if (channel.bad or electrode in marking.bad_electrodes)
            and not self._options.ignore_bad_channels
        ]
        good = [site for site in self._montage.weights if site not in bad]
        if self._sites is None and 0 < len(good) < len(self._montage.weights):
            # Any sites will do, so none is needed.
            dropped = listed([site for site in self._montage.weights if site in bad])
            notice = Notice(code="channels_left_out", message=f"Left out as marked bad: {dropped}.")
            return _noting(self._again(self._options, good).read(), notice)
        recording = self._conditioned(marking)
        zeros = zero_reference.all_zero(recording, self._starts_at_zero)
        reference = zero_reference.among(zeros, recording, self._options.reference)
        if reference and self._montage.reference_unnamed:
            if recording.ears:
                # As if the caller had named it.
                options = self._options.model_copy(update={"reference": reference})
                again = self._again(options, self._sites).read()
                return _noting(again, zero_reference.taken(zeros))
            recording = replace(recording, obstacles=(zero_reference.unconvertible(reference),))
        check_amplitude(recording)
        return self._with_obstacles(recording, marking, bad)

    def _again(self, options: ReadOptions, sites: Sequence[str] | None) -> "Reader":
        return Reader(self._source, options, sites, self._plan.to_rate_hz, self._plan.cutoff_hz)

    def _blocks(self, marking: Marking) -> Iterator[Block]:
        source, needed = self._source, list(self._montage.electrodes)
        flag = interpolation_flag(source.channels, self._plan.rates_hz)
        blocks = source.blocks(needed if flag is None else [*needed, flag])
        if flag is not None:
            blocks = without_interpolated(blocks, source.channels[flag])
        for block in broken(blocks, marking.breaks_s, self._plan.rates_hz):
            self._starts_at_zero = self._starts_at_zero or list(
                map(zero_reference.starts_at_zero, block.rows, self._needed, self._gains_uv)
            )
            yield block

    def _conditioned(self, marking: Marking) -> Recording:
        source, montage, plan = self._source, self._montage, self._plan
        segments, faults = condition(self._blocks(marking), plan)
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
        used, left_out = marking.divide(spans_s)
        return Recording(
            sites=tuple(montage.weights),
            rate_hz=plan.to_rate_hz,
            segments=tuple(segments),
            reading=Reading(
                format=source.format,
                channels=self._channels,
                reference=montage.reference,
                rereferenced=montage.rereferenced,
                start_s=round(spans_s[0][0], 3),
                end_s=round(spans_s[-1][1], 3),
                gaps=gaps,
                used=used,
                left_out=left_out,
            ),
            faults=tuple(
                f for f in faults if f.kind != "flat" or f.electrode not in montage.may_be_flat
            ),
            notices=(*montage.notices, *self._notices, *source.notices, *_gap_notices(gaps)),
            marks=marking.marks,
            started_at=real_start(source.started_at),
            stated_age=real_age(source.age),
            ears=montage.ears,
            ear_weights=self._ear_weights,
        )

    def _with_obstacles(
        self, recording: Recording, marking: Marking, bad: Sequence[str]
    ) -> Recording:
        passbands = [
            (electrode, channel.passband)
            for electrode, channel in zip(self._plan.electrodes, self._needed, strict=True)
        ]
        obstacles, notices = check_filters(recording, passbands)
        if bad:
            obstacles.append(_marked_bad(bad, self._channels))
        used, left_out = recording.reading.used, recording.left_out
        if left_out and used:
            notices.append(left_out_notice(used, left_out))
        elif left_out:
            obstacles.append(marking.no_rest(left_out))
        return replace(
            _noting(recording, *notices),
            obstacles=(*recording.obstacles, *obstacles),
        )


def _noting(recording: Recording, *notices: Notice) -> Recording:
    return replace(recording, notices=tuple(dict.fromkeys([*recording.notices, *notices])))


def _marked_bad(electrodes: Sequence[str], channels: Sequence[SourceChannel]) -> Notice:
    names = [
        c.site if c.site.casefold() in c.label.casefold() else f"{c.site} ('{c.label}')"
        for c in channels
        if c.site in electrodes
    ]
    message = (
        f"The file marks {listed(names)} as bad, and the score needs "
        f"{'it' if len(names) == 1 else 'them'}. Record again; or, if the mark is wrong, overrule "
        "it with ignore_bad_channels."
    )
    return Notice(code="channel_marked_bad", message=message)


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
