"""The signal behind a result: what an expert should see, the timeline, and samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from eegtriage.artifacts.review import Finding, findings
from eegtriage.assessment.result import Result
from eegtriage.base.text import listed
from eegtriage.base.values import Span
from eegtriage.recording.types import Recording
from eegtriage.report import wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Facts, Figure, Heading, Text
from eegtriage.report.figures.timeline import timeline
from eegtriage.report.figures.traces import WINDOW_S, traces

NO_TRACES = Text("Traces are not shown: the recording is not available.")
_LISTED_SPANS = 12
_TRACES_A_PATTERN = 2
_LEAD_IN_S = 2
"""A stretch is judged against the background before it."""


def review(case: Case) -> Iterator[Block]:
    """Every pattern's times, and its longest stretches as traces."""
    found = list(findings(case.result.quality.review))
    if found:
        yield Facts([(_titled(each.name), _account(each)) for each in found])
    for name, _, spans in found:
        longest = sorted(spans, key=lambda span: span.start_s - span.end_s)
        yield from stretches(case, _titled(name), longest, _TRACES_A_PATTERN)
    if found and case.recording is None:
        yield NO_TRACES
    for posture in (case.result.postures or ())[1:]:
        if spans := list(posture.quality.review):
            times = wording.spans(spans, _LISTED_SPANS)
            yield Text(f"Posture {posture.name}: {times}. Read these in its file.")


def _titled(name: str) -> str:
    return f"Possible {name}"


def _account(finding: Finding) -> str:
    sites = dict.fromkeys(site for span in finding.spans for site in span.sites)
    where = f", at {listed(list(sites))}" if sites else ""
    other = f" It may instead be {finding.lookalike}." if finding.lookalike else ""
    return f"{wording.spans(finding.spans, _LISTED_SPANS)}{where}.{other}"


def stretches(case: Case, name: str, ranked: Sequence[Span], most: int) -> Iterator[Figure]:
    """The first `most` spans that do not show in an earlier one's window."""
    starts_s: list[float] = []
    for span in ranked:
        if case.recording is None or len(starts_s) == most:
            return
        if all(abs(span.start_s - start_s) > WINDOW_S - _LEAD_IN_S - 1 for start_s in starts_s):
            starts_s.append(span.start_s)
            title = f"{name}, {wording.span(span)}, under the bracket"
            yield traces(case.recording, case.result, span.start_s - _LEAD_IN_S, title, ranked)


def recording(case: Case) -> Iterator[Block]:
    result = case.result
    postures = result.postures or ()
    if len(postures) > 1:
        yield Heading(f"Posture: {postures[0].name}")
    yield from _overview(result)
    yield NO_TRACES if case.recording is None else _sample(case.recording, result)
    for posture in postures[1:]:
        yield Heading(f"Posture: {posture.name}")
        own = {"quality": posture.quality, "reading": posture.reading}
        yield from _overview(result.model_copy(update=own))


def _sample(recording: Recording, result: Result) -> Figure:
    """What was scored; or where nothing was, what stood in the way."""
    quality = result.quality
    spans: Sequence[Span] = quality.epochs
    title = "A sample of the recording"
    if result.status == "completed" and result.flagged is None:
        title = "A sample of the signal that was scored"
    elif result.status == "inconclusive" and quality.artifacts and not quality.electrodes:
        title, spans = "A sample of what was left out", quality.artifacts
    start_s = _fullest_window(spans) if spans else recording.segments[0].start_s
    return traces(recording, result, start_s, title, quality.review)


def _overview(result: Result) -> Iterator[Block]:
    quality = result.quality
    if quality.electrodes:
        faults = (f"{each.site}: {wording.PROBLEMS[each.problem]}" for each in quality.electrodes)
        yield Facts([("Electrode faults", "; ".join(faults) + ".")])
    if result.flagged is not None:
        caption = "The screen leaves no artifact out. They are marked to help judge its flags."
    elif len(result.blocks or ()) > 1:
        caption = "The epochs shown gave the result. The other parts' scores are under Scores."
    elif result.status == "completed":
        caption = "Only the epochs shown were scored. Artifacts are left out."
    else:
        caption = "Nothing was scored."
    if not quality.artifacts:
        caption += " No passing artifact was found."
    yield Figure(timeline(result), caption, "Timeline")


def _fullest_window(spans: Sequence[Span]) -> float:
    """The whole second that starts the window which the spans fill best."""
    starts_s, ends_s = np.array(sorted((span.start_s, span.end_s) for span in spans)).T
    tried = np.ceil(starts_s[:: 1 + len(starts_s) // 200, None])
    covered_s = (np.minimum(ends_s, tried + WINDOW_S) - np.maximum(starts_s, tried)).clip(0)
    return float(tried[covered_s.sum(axis=1).round(1).argmax(), 0])
