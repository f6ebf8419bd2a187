"""Delimited text with a sample in each row, OpenBCI's included."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray, Notice
from eegtriage.recording.formats.cells import Coder, is_missing
from eegtriage.recording.formats.clock import Clock, Counter, Times, clocked
from eegtriage.recording.formats.format import Format, Part, Role
from eegtriage.recording.formats.heading import Heading, read_heading
from eegtriage.recording.limits import MAX_MARKS
from eegtriage.recording.source import Block, Channel, NotARecording, Note, Source, cut_short
from eegtriage.recording.tables import parse_number

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\xb5s", "\u03bcs", "microseconds"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
}
_TIME = re.compile(
    r"(?:(?:elapsed|unix|lsl|date)[ _]?)?"
    r"(?:time[ _]?(?:stamps?)?|times|t|elapsed|zeit|temps|tiempo)"
    r"(?:[ _/]+(?:in )?(\w+))?|(seconds?|secs?|ms|milliseconds)"
)
_COUNTER = re.compile(r"(?:sample|eeg)?[ _.]?(?:index|idx|number|no|nr|counter|samples?|n)|#1")
_LISTS = re.compile(r"(participants|_(sessions|scans|electrodes))\.tsv$")
"""BIDS's other tables."""
_MARKS = re.compile(
    r"(?:markers?|events?|annotations?|comments?|notes?|labels?|state|condition|triggers?)"
    r"(?:[ _.]?(?:name|text|type|label|value))?"
)
_RATES_AGREE = 0.02
"""Stamps from a computer's clock put the rate this far from the amplifier's at most."""


def tables_among(texts: Sequence[Part], rivals: int = 0) -> list[Part]:
    """Leave out the notes and lists that travel in an archive."""
    if len(texts) + rivals < 2:
        return list(texts)
    tables = []
    for part in texts:
        with suppress(InputError, NotARecording):
            if len(read_heading(part.path).columns) > 3 and not _LISTS.search(part.name):
                tables.append(part)
    return tables


def open_table(path: Path, given_hz: float | None) -> Source:
    heading = read_heading(path)
    clocks, timed_hz = _find_clocks(heading)
    rate_hz, notices = choose_rate(given_hz, heading.rate_hz, timed_hz)
    marks = [at for at, (name, _) in enumerate(heading.columns) if _MARKS.fullmatch(name.lower())]

    def read(columns: Sequence[int], code: Coder | None = None) -> Iterator[Block]:
        batches = heading.grid.read(columns, list(clocks), code)
        return clocked(batches, list(clocks.values()), rate_hz or math.nan)

    def blocks(needed: Sequence[int]) -> Iterator[Block]:
        held_s = 0.0
        for block in read(needed):
            held_s = block.start_s + len(block.rows[0]) / (rate_hz or math.nan)
            yield block
        if heading.grid.ends_short:
            notices.append(cut_short(held_s))

    return Source(
        format="OpenBCI" if heading.openbci else "text",
        channels=[
            Channel(name, unit or heading.unit, rate_hz, passband=heading.passband)
            for name, unit in heading.columns
        ],
        blocks=blocks,
        notices=notices,
        notes=lambda: (n for at in marks for n in _notes(partial(read, [at]), rate_hz or math.nan)),
    )


def _notes(read: Callable[[Coder], Iterator[Block]], rate_hz: float) -> Iterator[Note]:
    """From a column of markers. A text in row after row is one mark, of that duration."""
    codes: dict[str, int] = {}

    def code(cell: str) -> float:
        cell = cell.strip()
        is_blank = is_missing(cell) or parse_number(cell) == 0
        return 0 if is_blank else codes.setdefault(cell, len(codes) + 1)

    runs: list[list[float]] = []
    for block in read(lru_cache(code)):
        values = np.nan_to_num(block.rows[0])
        starts = np.flatnonzero(np.diff(values, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(values)]):
            start_s, end_s = (block.start_s + at / rate_hz for at in (start, stop))
            if runs and runs[-1][0] == values[start]:
                runs[-1][2] = end_s
            else:
                runs.append([values[start], start_s, end_s])
        if len(runs) > MAX_MARKS:
            # No markers, but a signal under such a name.
            return
    texts = list(codes)
    for value, start_s, end_s in runs:
        if value:
            duration_s = end_s - start_s
            yield Note(start_s, duration_s * (duration_s > 1.5 / rate_hz), (texts[int(value) - 1],))


def _find_clocks(heading: Heading) -> tuple[dict[int, Clock], float | None]:
    """The first usable time column and sample counter, by position, and the rate of the times."""
    names = [name.lower() for name, _ in heading.columns]
    times = {at: match for at, name in enumerate(names) if (match := _TIME.fullmatch(name))}
    counters = [at for at, name in enumerate(names) if _COUNTER.fullmatch(name)]
    candidates = [*times, *counters[:1]]
    first_rows = next(heading.grid.read([], candidates), None) if candidates else None
    if first_rows is None:
        return {}, None
    clocks: dict[int, Clock] = {}
    rate_hz = None
    for at, stamps in zip(candidates, first_rows.T, strict=True):
        stamps = np.where(np.abs(stamps) < 1e30, stamps, np.nan)
        if at in times and not clocks and (clock := Times.fit(stamps)):
            clocks[at] = clock
            unit = heading.columns[at][1].lower() or times[at][1] or times[at][2]
            unit_s = _SECONDS.get(unit) or _guess_unit_s(float(np.nanmax(stamps)), clock.step)
            rate_hz = clock.rate_hz(unit_s) if unit_s else None
        elif at in counters and _counts_up(stamps):
            clocks[at] = Counter.fit(stamps)
    return clocks, rate_hz


def _counts_up(stamps: FloatArray) -> bool:
    """An unnamed first column may be a channel. A counter goes up in exact, whole steps."""
    return bool(np.isin(np.diff(stamps), (1, 2)).sum() > 0.9 * len(stamps))


def _guess_unit_s(largest: float, step: float) -> float | None:
    """The unit of times that state none, where only one makes sense."""
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if 9e8 < largest * unit_s < 5e9:  # Unix time
            return unit_s
    if step < 0.09:
        return 1.0
    # Steps of 1 may as well be sample numbers.
    return 1e-3 if step < 90 and not math.isclose(step, 1, rel_tol=0.01) else None


def choose_rate(
    given_hz: float | None, stated_hz: float | None, timed_hz: float | None
) -> tuple[float | None, list[Notice]]:
    own = [rate_hz for rate_hz in (stated_hz, timed_hz) if rate_hz]
    chosen = given_hz or next(iter(own), None)
    others = [hz for hz in own if chosen and not math.isclose(hz, chosen, rel_tol=_RATES_AGREE)]
    if not others:
        return chosen, []
    if given_hz:
        message = f"The file shows {others[0]:g} Hz, but it was read at {given_hz:g} Hz as asked."
        return given_hz, [Notice(code="rate_overridden", message=message)]
    raise InputError(
        "ambiguous_table",
        f"The file states {stated_hz:g} Hz, but its times show {timed_hz:g} Hz. Give the rate.",
    )


FORMAT = Format(
    "text tables",
    (Role((".csv", ".tsv", ".txt"), lambda part: part.is_text),),
    lambda bundle: open_table(bundle.lead.path, bundle.rate_hz),
    last_resort=tables_among,
)
