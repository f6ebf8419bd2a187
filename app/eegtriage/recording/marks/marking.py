"""A file's notes, interpreted once for the channels that are read and the caller's options."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt, some_of
from eegtriage.base.values import Notice, Span
from eegtriage.recording.labels import electrode_of
from eegtriage.recording.limits import MAX_MARKS
from eegtriage.recording.marks import states
from eegtriage.recording.marks.intervals import Interval, merged, without
from eegtriage.recording.marks.states import Cue
from eegtriage.recording.marks.vocabulary import Kind, Meaning, meaning_of, words_of
from eegtriage.recording.source import Note
from eegtriage.recording.types import LeftOutSpan, Mark, ReadOptions

REASONS = {
    Kind.BAD.value: "marked bad",
    Kind.HYPERVENTILATION.value: "hyperventilation",
    Kind.AFTER_HYPERVENTILATION.value: "just after hyperventilation",
    Kind.PHOTIC.value: "photic stimulation",
    Kind.SLEEP.value: "sleep or drowsiness",
    Kind.TASK.value: "a task",
    Kind.EYES_OPEN.value: "eyes open",
    states.NOT_MARKED_REST: "not marked as eyes-closed rest",
}
"""Each reason for leaving a span out, in plain words."""
_OPENING_S = 10.0
"""A mark that the recording starts is no join this early."""
_SHORTEST_S = 0.002
_FREQUENCY = re.compile(r"\s*\d+([.,]\d+)? ?hz\s*", re.IGNORECASE)
_FEWEST_FREQUENCIES = 3


class Marking:
    def __init__(
        self, notes: Iterable[Note], channels: Sequence[tuple[str, str]], options: ReadOptions
    ) -> None:
        """`channels` has the label and the electrode of each that is read."""
        self._options = options
        self._notes = _tidied(notes)
        meanings = {names: self._meaning(names) for names in {n.names for n in self._notes}}
        meanings |= _flash_trains(meanings)
        self.marks = tuple(
            Mark(n.start_s, n.start_s + n.duration_s, meanings[n.names].kind.value, n.names[0])
            for n in self._notes
        )
        self.bad_electrodes: set[str] = set()
        self._cues = []
        for note in self._notes:
            meaning = meanings[note.names]
            if meaning.kind in (Kind.BAD, Kind.BAD_CHANNEL) and (note.channels or meaning.sites):
                named = _among(channels, [*note.channels, *meaning.sites])
                if meaning.kind == Kind.BAD_CHANNEL and note.duration_s < states.MARKER_S:
                    self.bad_electrodes |= named
                    continue
                if not named:
                    continue
            self._cues.append(Cue(note.start_s, note.duration_s, meaning))

    @property
    def breaks_s(self) -> list[float]:
        return [
            cue.start_s
            for cue in self._cues
            if cue.meaning.kind in (Kind.BREAK, Kind.PAUSE)
            or (cue.meaning.kind == Kind.RECORDING_START and cue.start_s > _OPENING_S)
        ]

    def divide(self, held: Sequence[Interval]) -> tuple[tuple[Span, ...], tuple[LeftOutSpan, ...]]:
        """The stretches that hold signal, as those that may be used and those left out."""
        by_reason = {Kind.BAD.value: states.bad_stretches(self._cues)}
        if not self._options.ignore_states:
            named = bool(self._options.rest_mark)
            by_reason |= states.unrestful_stretches(self._cues, named=named)
        taken = [(-math.inf, held[0][0]), (held[-1][1], math.inf)]
        left_out = []
        for reason, intervals in by_reason.items():
            left_out += [(*interval, reason) for interval in without(intervals, taken)]
            taken = merged([*taken, *intervals])
        return (
            tuple(
                Span(start_s=round(start, 3), end_s=round(end, 3))
                for start, end in without(held, taken)
                if end - start >= _SHORTEST_S
            ),
            tuple(
                LeftOutSpan(start_s=round(start, 3), end_s=round(end, 3), reason=reason)
                for start, end, reason in sorted(left_out)
                if end - start >= _SHORTEST_S
            ),
        )

    def no_rest(self, left_out: Sequence[LeftOutSpan]) -> Notice:
        name = self._options.rest_mark
        if name and all(mark.kind != Kind.NAMED_REST for mark in self.marks):
            cause = f"No mark in the file is called '{excerpt(name)}'."
        else:
            cause = f"By the file's marks, none of it is eyes-closed rest: {_reasons(left_out)}."
        advice = (
            "Record a few minutes of rest with the eyes closed. If the marks mislead, name the "
            "one that shows rest (rest_mark), or set them aside (ignore_states)."
        )
        return Notice(code="no_rest", message=f"{cause} {advice}")

    def _meaning(self, names: tuple[str, ...]) -> Meaning:
        # `Eyes Closed` also names `eyes closed: every 1000 ms`.
        if self._options.rest_mark and _plain(self._options.rest_mark) in (
            _plain(text) for name in names for text in (name, name.partition(":")[0])
        ):
            return Meaning(Kind.NAMED_REST)
        known = [each for each in map(meaning_of, names) if each.kind != Kind.OTHER]
        # What spoils the signal counts under whichever name it has.
        known.sort(key=lambda each: each.kind not in (Kind.BREAK, Kind.BAD))
        if not known:
            return Meaning(Kind.OTHER)
        ends = known[0].ends or any(words_of(name) in ("end", "stop", "offset") for name in names)
        return replace(known[0], ends=ends)


def left_out_notice(used: Sequence[Span], left_out: Sequence[LeftOutSpan]) -> Notice:
    message = (
        f"By the file's marks, {sum(s.end_s - s.start_s for s in left_out):.0f} s were left out: "
        f"{_reasons(left_out)}. Epochs come only from {_times(used)}."
    )
    return Notice(code="spans_left_out", message=message)


def _reasons(left_out: Sequence[LeftOutSpan]) -> str:
    return "; ".join(
        f"{REASONS[reason]}, {_times([span for span in left_out if span.reason == reason])}"
        for reason in dict.fromkeys(span.reason for span in left_out)
    )


def _times(spans: Sequence[Span]) -> str:
    return some_of([f"{round(s.start_s, 1):.10g} to {round(s.end_s, 1):.10g} s" for s in spans], 3)


def _plain(name: str) -> str:
    return words_of(name).replace(" ", "") or name.strip()


def _tidied(notes: Iterable[Note]) -> list[Note]:
    """In order, and once each: a sidecar often repeats the file's own."""
    kept: dict[Note, None] = {}
    for number, note in enumerate(notes):
        if number >= MAX_MARKS:
            raise InputError("too_large", f"The recording has over {MAX_MARKS:,} marks.")
        names = tuple(filter(None, (name.strip(" \0") for name in note.names)))
        if names and math.isfinite(note.start_s):
            duration_s = note.duration_s if 0 < note.duration_s < math.inf else 0.0
            kept[Note(note.start_s, duration_s, names, note.channels)] = None
    return sorted(kept, key=lambda note: note.start_s)


def _flash_trains(meanings: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], Meaning]:
    """Some systems mark each train by its frequency alone. One such mark could be a finding."""
    trains = [names for names in meanings if _FREQUENCY.fullmatch(names[0])]
    enough = len(trains) >= _FEWEST_FREQUENCIES
    return dict.fromkeys(trains if enough else (), Meaning(Kind.PHOTIC, is_train=True))


def _among(channels: Sequence[tuple[str, str]], names: Sequence[str]) -> set[str]:
    """The electrodes that these labels or sites stand for."""
    sites = set(map(electrode_of, names)) - {None}
    labels = {name.casefold() for name in names}
    return {
        site
        for label, site in channels
        # Fz may stand in for AFz.
        if label.casefold() in labels or sites & {site, electrode_of(label)}
    }
