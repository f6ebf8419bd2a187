"""What only reading the samples shows about a recording: when it began, and which signal it is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from eegtriage.recording import Recording
from eegtriage.service.assessments import times
from eegtriage.service.assessments.lookup import locked
from eegtriage.service.assessments.views import Row
from eegtriage.service.problems import NotFound
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import assessments, signal_marks

_PAIRS = (("Fp1", "F7"), ("Fp2", "F8"), ("F7", "F8"))
"""A difference of two sites is the same under any reference. One agreeing pair is enough."""
_SETTLING_S = 1.0
_STEP_S = 0.2
_BITS = 64
"""Enough that no two of a million recordings are likely to agree by chance."""
_LEAST_CHANGE = 0.1
"""The median change in log power from step to step is several times this in EEG. A flat line or a
test tone has none, and would match every other."""


def store(database: Database, row: Row, recordings: Sequence[Recording]) -> None:
    """Before the result, so that whoever waits for that sees this too. It is safe to do twice."""
    marks = {mark for recording in recordings for mark in marks_of(recording)}
    started_at = times.from_file(recordings[0].started_at, row.time_zone)
    with suppress(NotFound), database.write() as connection:
        if locked(connection, row).recorded_at is None and started_at:
            own = assessments.update().where(assessments.c.id == row.id)
            connection.execute(own.values(times.columns(started_at, "file")))
        if marks:
            connection.execute(
                database.upsert(signal_marks).on_conflict_do_nothing(),
                [{"recording_id": row.recording_id, "mark": mark} for mark in marks],
            )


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
