"""Screening for epileptiform activity with diffusion components. It gives no category."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from eegtriage.artifacts import clean
from eegtriage.artifacts.frames import runs
from eegtriage.artifacts.types import (
    FEWEST_EPOCHS,
    NEEDS_REVIEW,
    Artifact,
    ElectrodeProblem,
    Quality,
)
from eegtriage.assessment.findings import Diffusion, FlaggedSpan, SetApartSpan
from eegtriage.assessment.job import Job
from eegtriage.assessment.outcome import inconclusive, standing_notices
from eegtriage.assessment.result import Result
from eegtriage.base.values import FloatArray, Notice
from eegtriage.methods.diffusion.analysis import THRESHOLD, WINDOW_S, Analysis, analyse
from eegtriage.methods.diffusion.shapes import ShapeJudge
from eegtriage.recording.types import FRONTAL_SITES, SITES_10_20, Recording

SHORTEST_S = 20.0
"""In less, even a huge spike does not reach the threshold."""
LEAST_CLEAN_SHARE = 0.2
"""With less, the embedding's centre is itself artifact."""
FAULTY_SHARE = 0.25
"""Of the sites: the most that may be left out."""
FLAT_MARGIN_S = 0.3
"""The reader's filters spread the edge of a flat stretch."""
EYE_OR_MOVEMENT = ("vem", "hem", "pcm")
"""Impulses are not among them, since a real spike can pass for one."""
EPOCH_CODES = ("recording_too_short", "too_few_clean_epochs", "few_epochs")
"""Cleaning's warnings about epochs, which this method does not use."""

SCREENING_ONLY = Notice(
    code="screening_only",
    message="This screen flags stretches that differ from the rest of the same recording. It "
    "misses small, focal and continuous activity, so a recording without flags is not thereby "
    "normal. It does not assess injury, and has not been validated in patients.",
)
TOO_SHORT = Notice(
    code="recording_too_short",
    message=f"The screen needs at least {SHORTEST_S:g} s of signal, and does better with minutes.",
)
MOSTLY_ARTIFACT = Notice(
    code="mostly_artifact",
    message="Nearly all of the recording is artifact or unusual activity, which leaves no "
    "background to compare with. Have an expert read it, check the electrodes, and record again.",
)
LEAVE_OUT = Notice(
    code="faulty_sites",
    message="To screen the other sites, map each faulty channel to `none` in the channel map.",
)


def assess(job: Job[None]) -> Result:
    """Screen the signal as it was read. Cleaning only checks the electrodes and marks the flags."""
    recording = job.recording
    cleaning = clean(recording, min_epochs=FEWEST_EPOCHS)
    faults = cleaning.quality.electrodes
    if _is_too_faulty(faults, recording.sites):
        notices = [notice for notice in cleaning.notices if notice.code not in EPOCH_CODES]
        if len(faults) < len(recording.sites) / 2:
            notices.append(LEAVE_OUT)
        return inconclusive("diffusion", recording, replace(cleaning, notices=tuple(notices)), None)
    if faults:
        # What a faulty site does must not mark the other sites' flags as artifacts.
        recording = _without(recording, {fault.site for fault in faults})
        cleaning = clean(recording, min_epochs=FEWEST_EPOCHS)
    quality = cleaning.quality.model_copy(update={"electrodes": faults})
    review = tuple(notice for notice in cleaning.notices if notice.code == NEEDS_REVIEW)
    cleaning = replace(cleaning, quality=quality, notices=review)

    stretches = list(_recorded_stretches(recording))
    lengths_s = [signal.shape[1] / recording.rate_hz for _, signal in stretches]
    if sum(length_s for length_s in lengths_s if length_s >= WINDOW_S) < SHORTEST_S:
        return inconclusive("diffusion", recording, cleaning, None, [TOO_SHORT])
    if quality.clean_s < LEAST_CLEAN_SHARE * quality.duration_s:
        return inconclusive("diffusion", recording, cleaning, None, [MOSTLY_ARTIFACT])

    analysis = analyse(stretches, recording.rate_hz)
    # Rounded first, so that the stored scores and the flags agree.
    analysis = replace(analysis, scores=analysis.scores.round(2))
    judge = ShapeJudge(stretches, analysis.channels, recording.rate_hz)
    flagged, set_apart = _sorted_out(_standing_out(analysis, quality.artifacts), judge, quality)
    return Result(
        status="completed",
        method="diffusion",
        label="not_classified",
        flagged=flagged,
        diffusion=Diffusion(
            sites=tuple(recording.sites[row] for row in analysis.channels),
            window_s=WINDOW_S,
            threshold=THRESHOLD,
            times_s=analysis.windows_s.mean(axis=1).round(2).tolist(),
            scores=analysis.scores.tolist(),
            embedding=analysis.embedding.round(2).tolist(),
            set_apart=set_apart,
        ),
        quality=quality,
        reading=recording.reading,
        model=None,
        warnings=(*standing_notices(recording, cleaning, None), *_notices(flagged, quality)),
    )


def _is_too_faulty(faults: Sequence[ElectrodeProblem], sites: Sequence[str]) -> bool:
    """A dense cap nearly always has a bad extra electrode or a bridge, and can do without them."""
    extra = set(sites).difference(SITES_10_20, FRONTAL_SITES)
    return len(faults) > FAULTY_SHARE * len(sites) or any(
        fault.site not in extra and fault.problem != "bridged" for fault in faults
    )


def _without(recording: Recording, sites: set[str]) -> Recording:
    rows = [row for row, site in enumerate(recording.sites) if site not in sites]
    return replace(
        recording,
        sites=tuple(recording.sites[row] for row in rows),
        segments=tuple(replace(s, signal_uv=s.signal_uv[rows]) for s in recording.segments),
        faults=tuple(fault for fault in recording.faults if fault.electrode not in sites),
    )


def _recorded_stretches(recording: Recording) -> Iterator[tuple[float, FloatArray]]:
    """The segments, less the padding and dropouts in which most sites' samples never change."""
    flat = [f for f in recording.faults if f.kind == "flat" and f.electrode in recording.sites]
    flat_s = np.array([(f.start_s - FLAT_MARGIN_S, f.end_s + FLAT_MARGIN_S) for f in flat])
    for segment in recording.segments:
        samples = segment.signal_uv.shape[1]
        edges = (flat_s.reshape(-1, 2).T - segment.start_s) * recording.rate_hz
        begun, ended = (
            np.bincount(e.clip(0, samples).astype(int), None, samples + 1) for e in edges
        )
        is_recorded = np.cumsum(begun - ended)[:-1] <= len(recording.sites) / 2
        for first, end in runs(is_recorded).tolist():
            yield segment.start_s + first / recording.rate_hz, segment.signal_uv[:, first:end]


def _sorted_out(
    spans: Iterable[FlaggedSpan], judge: ShapeJudge, quality: Quality
) -> tuple[list[FlaggedSpan], list[SetApartSpan]]:
    """What cleaning sends for review stays flagged, whatever its shape."""
    flagged, set_apart = [], []
    for span in spans:
        is_reviewed = any(r.start_s < span.end_s and r.end_s > span.start_s for r in quality.review)
        if not is_reviewed and (shape := judge.harmless_shape(span.start_s, span.end_s)):
            set_apart.append(SetApartSpan(**dict(span), reason=shape))
        else:
            flagged.append(span)
    return flagged, set_apart


def _standing_out(analysis: Analysis, artifacts: Sequence[Artifact]) -> Iterator[FlaggedSpan]:
    known = [artifact for artifact in artifacts if artifact.type in EYE_OR_MOVEMENT]
    starts_s, ends_s = np.array([(a.start_s, a.end_s) for a in known]).reshape(-1, 2).T
    for start_s, end_s, score in analysis.spans(THRESHOLD):
        kinds = {known[k].type for k in np.flatnonzero((starts_s < end_s) & (ends_s > start_s))}
        yield FlaggedSpan(
            start_s=round(start_s, 2),
            end_s=round(end_s, 2),
            score=score,
            artifacts=tuple(sorted(kinds)),
        )


def _notices(flagged: Sequence[FlaggedSpan], quality: Quality) -> Iterator[Notice]:
    if flagged:
        marked = sum(bool(span.artifacts) for span in flagged)
        yield Notice(
            code="spans_flagged",
            message=f"Flagged stretches: {len(flagged)}, of which {marked} coincide with eye or "
            "movement artifacts. Healthy recordings have flags too, and a large discharge can "
            "pass for movement: only an expert who reads them can tell.",
        )
    if quality.electrodes:
        listed = ", ".join(f"{fault.site} ({fault.problem})" for fault in quality.electrodes)
        yield Notice(code="sites_left_out", message=f"These sites were not screened: {listed}.")
    yield SCREENING_ONLY
