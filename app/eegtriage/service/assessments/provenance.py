"""What only reading the samples shows about a recording: when it began, and which signal it is."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from eegtriage.recording import Recording
from eegtriage.service.assessments import times
from eegtriage.service.assessments.views import Row

_PAIRS = (("Fp1", "F7"), ("Fp2", "F8"), ("F7", "F8"))
"""A difference of two sites is the same under any reference. One agreeing pair is enough."""
_SETTLING_S = 1.0
_STEP_S = 0.2
_BITS = 64
"""Enough that no two of a million recordings are likely to agree by chance."""
_LEAST_CHANGE = 0.1
"""The median change in log power from step to step is several times this in EEG. A flat line or a
test tone has none, and would match every other."""

_MARK = (
    "INSERT INTO signal_marks (recording_id, mark) SELECT id, :mark FROM recordings "
    "WHERE id = :recording {} ON CONFLICT DO NOTHING"
)
_ADD_MARK = {
    "sqlite": sa.text(_MARK.format("")),
    # It waits for a deletion under way, and then finds no recording.
    "postgresql": sa.text(_MARK.format("FOR KEY SHARE")),
}


class Provenance(NamedTuple):
    marks: list[dict[str, str]]
    columns: dict[str, Any]
    """Of `assessments`: the file's time, unless the caller gave one."""

    @classmethod
    def of(cls, row: Row, recordings: Sequence[Recording]) -> "Provenance":
        marks = sorted({mark for recording in recordings for mark in marks_of(recording)})
        started_at = times.from_file(recordings[0].started_at, row.time_zone)
        return cls(
            [{"recording": row.recording_id, "mark": mark} for mark in marks],
            times.columns(started_at, "file") if started_at and row.recorded_at is None else {},
        )

    def add_marks(self, connection: sa.Connection) -> None:
        """Before the assessment's row is changed: every writer locks the recording first."""
        if self.marks:
            connection.execute(_ADD_MARK[connection.dialect.name], self.marks)


def marks_of(recording: Recording) -> Iterator[str]:
    """Whether power rises or falls at each step of the first 14 s.

    That survives an edited header, a shorter end, and another format, gain or reference.
    """
    step, first = (round(seconds * recording.rate_hz) for seconds in (_STEP_S, _SETTLING_S))
    length = (_BITS + 1) * step
    long_enough = (s for s in recording.segments if s.signal_uv.shape[1] > first + length)
    if (segment := next(long_enough, None)) is None:
        return
    sites = dict(zip(recording.sites, segment.signal_uv[:, first:][:, : length + 1], strict=True))
    for a, b in _PAIRS:
        if a in sites and b in sites:
            slopes = np.diff(sites[a].astype(float) - sites[b]).reshape(-1, step)
            changes = np.diff(np.log(np.square(slopes).mean(axis=1) + 1e-12))
            if np.median(np.abs(changes)) > _LEAST_CHANGE:
                yield f"{a}-{b}:{np.packbits(changes > 0).tobytes().hex()}"
