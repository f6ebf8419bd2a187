"""What a column of times or sample numbers says about the rate and about lost rows."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.recording.limits import MAX_DURATION_S
from eegtriage.recording.source import Block

_GAP_STEPS = 1.6
"""Rounding turns a step of 2 into 3 at most; a lost row doubles it."""
_STEADY_SHARE = 0.8
_STEADY_REACH, _UNEVEN_REACH = 20, 1000
"""Within so many rows, some stamp is on time."""
_UNEVEN_SLACK = (8, 50)
"""The fewest and the most samples that must be missing for uneven stamps to show it."""
_WHOLE_RATE_SLACK = 1e-3
_DRIFT_LIMIT = 0.02
_FEWEST_FOR_DRIFT = 500
_FEWEST_FOR_PATTERN = 10
_FITS = 4


@dataclass
class Times:
    """Stamps, exact or made on arrival. Late ones catch up again; after a loss they never do."""

    step: float
    """The column's mean advance per sample."""
    steady: bool
    """Whether most rows have their own exact stamp."""
    longest: float = _GAP_STEPS
    """In steps. Only a longer advance can be a gap."""
    slack: float = _GAP_STEPS - 1
    """In steps. Only a greater lasting delay is one."""
    backlash: float = 0.0
    """A stamp that runs further back than this marks a join."""
    _past: FloatArray = field(default_factory=lambda: np.empty(0))
    _has_stalled: bool = False

    @classmethod
    def fit(cls, stamps: FloatArray) -> "Times | None":
        """From the first rows; None if the column does not advance."""
        stamps = _filled(stamps)
        steps = np.diff(stamps)
        forward = steps[steps > 0]
        if np.sum(steps < 0) > max(3 * len(forward), 1):
            raise InputError("ambiguous_table", "The times run backwards. Sort the rows by time.")
        if len(forward) < 2:
            return None
        typical = float(np.median(forward))
        clock = cls(typical, bool(np.mean(abs(steps - typical) < 0.4 * typical) >= _STEADY_SHARE))
        if clock.steady:
            jitter = float(np.median(abs(steps - typical))) / typical
            clock.longest += _doubles_by_rounding(steps, typical)
            clock.slack += 8 * jitter
            clock.backlash = 16 * jitter * typical
        else:
            usual = float(np.percentile(abs(steps[steps != 0]), 95, method="lower"))
            clock.step = float(steps[abs(steps) <= 10 * usual].mean())
            clock.backlash = max(3 * usual, _UNEVEN_SLACK[1] * clock.step)
        for _ in range(_FITS):
            if not clock.step > 0:
                return None
            before = clock.step
            clock._refine(stamps)
            if math.isclose(clock.step, before, rel_tol=1e-6):
                break
        return clock if clock.step > 0 else None

    def rate_hz(self, unit_s: float) -> float:
        """Rounded stamps put the rate a little off the whole number that it nearly always is."""
        rate_hz = 1 / unit_s / self.step
        slack = _WHOLE_RATE_SLACK * (1 if self.steady else 3)
        whole = float(np.round(rate_hz))
        return whole if math.isclose(rate_hz, whole, rel_tol=slack) else round(rate_hz, 4)

    def lost_before(self, stamps: FloatArray, ahead: FloatArray) -> FloatArray:
        """For each row, the samples lost just before it; NaN where it simply follows on."""
        around = _filled(np.concatenate([self._past, stamps, ahead]))
        own = slice(len(self._past), len(self._past) + len(stamps))
        self._past = around[: own.stop][-_UNEVEN_REACH:]
        lost, steps = self._losses(around), np.diff(around, prepend=np.nan)
        leaps = steps > self.longest * self.step
        self._has_stalled |= bool((leaps & np.isnan(lost)).any())
        usual = steps[own][(steps[own] >= 0) & ~leaps[own]]
        measurable = self.steady and not self._has_stalled and len(usual) >= _FEWEST_FOR_DRIFT
        if measurable and abs(usual.mean() / self.step - 1) > _DRIFT_LIMIT:
            raise InputError("ambiguous_table", "The times show the rate changing along the file.")
        return lost[own]

    def _refine(self, stamps: FloatArray) -> None:
        """A line through the rows where the stamp changes is indifferent to rounding and jitter.

        Each stretch between losses has a level of its own.
        """
        if not self.steady:
            delays = np.subtract(*self._least_delays(self._delays(stamps))[::-1])
            self.slack = float(np.clip(10 * np.median(abs(delays)), *_UNEVEN_SLACK))
        rows = np.flatnonzero(np.diff(stamps)) + 1
        stretch = np.unique(np.cumsum(self._losses(stamps) >= 0)[rows], return_inverse=True)[1]
        origins = stamps[rows][np.searchsorted(stretch, stretch)]
        centred = rows - (np.bincount(stretch, rows) / np.bincount(stretch))[stretch]
        if centred.any():
            self.step = float(centred @ (stamps[rows] - origins) / (centred @ centred))

    def _delays(self, stamps: FloatArray) -> FloatArray:
        """How late each stamp is, in samples. A join takes no time, and nor does a wild leap."""
        steps = np.diff(stamps, prepend=stamps[:1])
        late = np.where(steps < -self.backlash, 0, steps / self.step - 1)
        delays: FloatArray = np.cumsum(late.clip(max=1e9))
        return delays

    def _least_delays(self, delays: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Among the rows just before each row, and among those from it on."""
        reach = _STEADY_REACH if self.steady else _UNEVEN_REACH
        before = _least_ahead(delays[::-1], reach)[::-1]
        return np.concatenate([delays[:1], before[:-1]]), _least_ahead(delays, reach)

    def _losses(self, stamps: FloatArray) -> FloatArray:
        steps = np.diff(stamps, prepend=stamps[:1])
        lost = np.where(steps < -self.backlash, 0.0, np.nan)
        leaps = steps > self.longest * self.step
        if not leaps.any():
            return lost
        delays = self._delays(stamps)
        before, after = self._least_delays(delays)
        reach, since = _STEADY_REACH if self.steady else _UNEVEN_REACH, 0
        for at in np.flatnonzero(leaps & (after - before > self.slack)).tolist():
            leap = steps[at] / self.step - 1
            # The rows that a stall held back take as long to come, or somewhat longer.
            following = delays[at : at + reach + int(min(3 * leap, len(delays)))]
            level = following.min()
            delay = level - delays[max(since, at - reach) : at].min()
            is_catching_up = len(following) < leap and following[0] - level > len(following) / 2
            if delay > self.slack and not is_catching_up:
                is_exact = self.steady and abs(leap - delay) < 2 * self.slack
                lost[at], since = round(leap if is_exact else delay), at
        return lost


@dataclass
class Counter:
    """Sample numbers, which may start again from the bottom."""

    step: float
    period: float | None
    """How many numbers there are, once that is known."""
    _last: float = math.nan
    _lowest: float = math.inf
    _highest: float = -math.inf

    @classmethod
    def fit(cls, stamps: FloatArray) -> "Counter":
        """From the first rows. A fall that repeats is the wrap."""
        steps = np.diff(stamps)
        step = float(np.median(steps[steps > 0]))
        falls, counts = np.unique(steps[steps < 0], return_counts=True)
        repeated = falls[counts > 1]
        return cls(step, step - float(repeated[0]) if repeated.size else None)

    def lost_before(self, stamps: FloatArray, ahead: FloatArray) -> FloatArray:
        steps = np.diff(stamps, prepend=self._last)
        self._last = float(stamps[-1])
        self._lowest = float(np.nanmin([self._lowest, *stamps[:1], np.fmin.reduce(stamps)]))
        self._highest = float(np.nanmax([self._highest, np.fmax.reduce(stamps)]))
        falls = steps < 0
        if falls.any() and not self.period:
            # Counters wrap at a power of two, less what a loss at the wrap has hidden.
            span = self._highest - min(self._lowest, 1) + self.step
            period = 2.0 ** math.ceil(math.log2(max(span, 1)))
            is_restart = span != period and stamps[falls][0] <= 1
            self.period = period if span > 0.75 * period and not is_restart else None
        steps = np.where(falls, steps + (self.period or np.nan), steps)
        lost = np.where(steps > _GAP_STEPS * self.step, np.round(steps / self.step) - 1, np.nan)
        # Where the fall is no wrap, two recordings were joined.
        lost[falls & ~(steps > 0)] = 0
        return lost


Clock: TypeAlias = Times | Counter


def clocked(
    batches: Iterable[FloatArray], clocks: Sequence[Clock], rate_hz: float
) -> Iterator[Block]:
    """Rows of samples, whose last columns are the clocks' stamps, as blocks between losses."""
    position = 0.0
    for values, ahead in pairwise(chain(batches, [None])):
        assert values is not None
        width = values.shape[1] - len(clocks)
        lost = _lost_before(
            values[:, width:], (values[:0] if ahead is None else ahead)[:, width:], clocks
        )
        for start, stop in pairwise([0, *np.flatnonzero(lost[1:] >= 0) + 1, len(values)]):
            follows = math.isnan(lost[start])
            # A leap of over a day is a wrong stamp, and takes no time.
            position += float(lost[start]) if lost[start] / rate_hz < MAX_DURATION_S else 0
            yield Block(position / rate_hz, list(values[start:stop, :width].T), follows)
            position += int(stop - start)


def _lost_before(stamps: FloatArray, ahead: FloatArray, clocks: Sequence[Clock]) -> FloatArray:
    """A counter knows better than times of arrival, but cannot see a whole turn go missing."""
    counted = np.full(len(stamps), np.nan)
    timed, turn = counted, 0.0
    stamps, ahead = (np.where(abs(each) < 1e30, each, np.nan) for each in (stamps, ahead))
    for clock, own, following in zip(clocks, stamps.T, ahead.T, strict=True):
        if isinstance(clock, Counter):
            counted, turn = clock.lost_before(own, following), (clock.period or 0) / clock.step
        else:
            timed = clock.lost_before(own, following)
    if any(isinstance(clock, Times) and not clock.steady for clock in clocks):
        timed = np.where((timed > 0) & (timed < 0.75 * turn), np.nan, timed)
    lost: FloatArray = np.fmax(counted, timed)
    return lost


def _filled(stamps: FloatArray) -> FloatArray:
    """A stray row without a stamp lies between its neighbours. Where many lack one, only each
    packet's first row has it."""
    known = np.isfinite(stamps)
    if known.all() or not known.any():
        return np.nan_to_num(stamps)
    if known.mean() > _STEADY_SHARE:
        return np.interp(np.arange(len(stamps)), np.flatnonzero(known), stamps[known])
    latest = np.maximum.accumulate(np.where(known, np.arange(len(stamps)), np.argmax(known)))
    filled: FloatArray = stamps[latest]
    return filled


def _least_ahead(values: FloatArray, reach: int) -> FloatArray:
    """The minimum of each value and the next `reach` - 1, by doubling."""
    least, covered = values.copy(), 1
    while covered < min(reach, len(values)):
        shift = min(covered, reach - covered)
        least[:-shift] = np.minimum(least[:-shift], least[shift:])
        covered += shift
    return least


def _doubles_by_rounding(steps: FloatArray, typical: float) -> bool:
    """At 950 Hz in milliseconds some steps double by rounding, but at even intervals."""
    intervals = np.diff(np.flatnonzero(np.round(steps / typical) == 2))
    return len(intervals) >= _FEWEST_FOR_PATTERN and bool(np.ptp(intervals) <= 1)
