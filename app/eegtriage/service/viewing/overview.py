"""A whole recording at a glance: its spectrogram, and what was marked or found in it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from eegtriage.artifacts.review import findings
from eegtriage.assessment import Result
from eegtriage.assessment.result import BlockScore
from eegtriage.base.text import printable
from eegtriage.base.values import Frozen, Span
from eegtriage.recording import RATE_HZ, Recording
from eegtriage.report import wording
from eegtriage.service.viewing import copies, montages
from eegtriage.service.viewing.copies import Layout

_TASKS = ("structural", "functional")
_COLUMNS = 720
_FINEST_S = 0.25
_FRAME_S = 2
_TOP_HZ = 30
_FRAMES_AT_ONCE = 256
_HUM_SECONDS = 300
_VISIBLE_HUM_UV = 2
_MARK_CHARACTERS = 200


class Spectrogram(Frozen):
    """The mean over the scored sites, or over all."""

    column_s: float
    """The first column starts at the overview's `start_s`."""
    row_hz: float
    """Row k is centred on k + 1 times this."""
    columns_db: tuple[tuple[int, ...] | None, ...]
    """Power density against 1 uV²/Hz. Null in a gap."""


class Shade(Span):
    kind: str
    """artifact, epoch, review, mark or left_out."""
    label: str
    """In words. A mark's is the file's own text, which may name the patient."""
    sites: tuple[str, ...] = ()


class Overview(Span):
    reference: str
    top_hz: float
    """Nothing faster is shown, whatever the filters."""
    mains_hz: int | None
    """50 or 60, where the hum stands out enough to want the notch."""
    montages: tuple[str, ...]
    """Those that the recording has the sites for."""
    spectrogram: Spectrogram
    shades: tuple[Shade, ...]
    """In order of their start."""
    blocks: tuple[BlockScore, ...] = ()
    """The cascade's scores over time. A result of release 0.1.0 is one block."""
    thresholds: dict[str, float] = Field(default_factory=dict)
    """Of `structural` and `functional`, where they were assessed."""


def overview(folder: Path, result: Result | None, file: int) -> Overview:
    copies.open_layout(folder)
    own = Overview.model_validate_json((folder / copies.SURVEY).read_bytes())
    shades = [*own.shades, *(_found(result, file) if result else ())]
    added = {"shades": tuple(sorted(shades, key=lambda shade: shade.start_s))}
    return own.model_copy(update=added | (_scores(result) if result else {}))


def survey(recording: Recording, layout: Layout) -> Overview:
    """The part that follows from the file alone."""
    reading = recording.reading
    slowest_hz = min(recording.rate_hz, *(channel.rate_hz for channel in reading.channels))
    return Overview(
        start_s=reading.start_s,
        end_s=reading.end_s,
        reference=wording.reference(reading),
        top_hz=round(0.45 * slowest_hz),
        mains_hz=_mains_hz(recording),
        montages=montages.on_offer(layout),
        spectrogram=_spectrogram(recording, layout),
        shades=[
            Shade(
                start_s=mark.start_s,
                end_s=mark.end_s,
                kind="mark",
                label=printable(mark.text[:_MARK_CHARACTERS]) or mark.kind.replace("_", " "),
            )
            for mark in recording.marks
        ],
    )


def _found(result: Result, file: int) -> Iterator[Shade]:
    part = result.postures[file] if result.postures else result
    quality = part.quality

    def shade(span: Span, kind: str, label: str) -> Shade:
        sites = getattr(span, "sites", ())
        return Shade(start_s=span.start_s, end_s=span.end_s, kind=kind, label=label, sites=sites)

    for finding in findings(quality.review):
        yield from (shade(span, "review", f"Possible {finding.name}") for span in finding.spans)
    yield from (shade(s, "review", "Unusual stretch") for s in result.flagged or ())
    yield from (shade(s, "artifact", wording.ARTIFACTS[s.type]) for s in quality.artifacts)
    for span in part.reading.left_out:
        yield shade(span, "left_out", f"Left out: {span.reason.replace('_', ' ')}")
    if result.status == "completed" and result.flagged is None:
        yield from (shade(span, "epoch", "Epoch used") for span in quality.epochs)


def _mains_hz(recording: Recording) -> int | None:
    """By the worst site, in the first minutes."""
    size = round(recording.rate_hz)
    signal = max((s.signal_uv for s in recording.segments), key=lambda each: each.shape[1])
    seconds = min(signal.shape[1] // size, _HUM_SECONDS)
    if not seconds or recording.rate_hz <= RATE_HZ:
        return None
    frames = signal[:, : seconds * size].reshape(len(signal), seconds, size)
    peaks_uv = np.abs(np.fft.rfft(frames * np.hanning(size))).mean(axis=1) * 4 / size
    hum_uv = {
        hz: (peaks_uv[:, hz] - peaks_uv[:, [hz - 4, hz + 4]].max(axis=1)).max() for hz in (50, 60)
    }
    loudest = max(hum_uv, key=hum_uv.__getitem__)
    return loudest if hum_uv[loudest] > _VISIBLE_HUM_UV else None


def _scores(result: Result) -> dict[str, Any]:
    scores = {task: score for task in _TASKS if (score := getattr(result, task))}
    blocks = result.blocks or ()
    if scores and not blocks:
        epochs = result.quality.epochs
        whole = BlockScore(
            clean_epochs=len(epochs),
            start_s=min(epoch.start_s for epoch in epochs),
            end_s=max(epoch.end_s for epoch in epochs),
            category=result.category,
            **{task: scores[task].score if task in scores else None for task in _TASKS},
        )
        blocks = (whole,)
    thresholds = {task: score.threshold for task, score in scores.items()}
    return {"blocks": blocks, "thresholds": thresholds}


def _spectrogram(recording: Recording, layout: Layout) -> Spectrogram:
    reading, rate_hz = recording.reading, recording.rate_hz
    column_s = max(_FINEST_S, (reading.end_s - reading.start_s) / _COLUMNS)
    size, rows = round(_FRAME_S * rate_hz), _TOP_HZ * _FRAME_S
    taper = np.hanning(size)
    taper *= np.sqrt(2 / (rate_hz * np.square(taper).sum()))
    sites = [recording.sites.index(site) for site in layout.scored_sites or layout.sites]
    count = max(1, int(np.ceil((reading.end_s - reading.start_s) / column_s)))
    sums, frames = np.zeros((count, rows)), np.zeros(count)
    for segment in recording.segments:
        length = segment.signal_uv.shape[1]
        if length < size:
            continue
        hop = min(column_s, _FRAME_S) * rate_hz
        centres = np.arange(hop / 2, length, hop)
        every = sliding_window_view(segment.signal_uv, size, axis=1)
        for batch in np.array_split(centres, 1 + len(centres) // _FRAMES_AT_ONCE):
            starts = (batch - size / 2).clip(0, length - size).astype(int)
            spectra = np.fft.rfft(every[np.ix_(sites, starts)] * taper)[..., 1 : rows + 1]
            after_s = segment.start_s + batch / rate_hz - reading.start_s
            columns = (after_s / column_s).astype(int).clip(0, count - 1)
            np.add.at(sums, columns, np.square(np.abs(spectra)).mean(axis=0))
            np.add.at(frames, columns, 1)
    levels = np.rint(10 * np.log10(sums / frames.clip(1)[:, None] + 1e-6)).astype(int).tolist()
    return Spectrogram(
        column_s=column_s,
        row_hz=1 / _FRAME_S,
        columns_db=[row if seen else None for row, seen in zip(levels, frames, strict=True)],
    )
