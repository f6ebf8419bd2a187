"""Ten seconds of EEG, drawn as on paper: fixed speed, a standard sensitivity, negative up."""

import math
from collections.abc import Sequence

import numpy as np

from eegtriage.assessment.result import Result
from eegtriage.base.values import FloatArray, Span
from eegtriage.recording.types import FRONTAL_SITES, SITES_10_20, Recording
from eegtriage.report import wording
from eegtriage.report.document import Figure
from eegtriage.report.figures.axes import Scale
from eegtriage.report.figures.timeline import lanes, merged
from eegtriage.report.picture import INK, MM, PALE_RED, RED, RULE, Picture

WINDOW_S = 10
MM_A_SECOND = 15
SENSITIVITIES_UV_MM = (7, 10, 15, 20, 30, 50, 100, 200, 500)
"""An EEG machine's steps. The first that fits is used, so a low signal is never blown up."""
_EXTRA_SITES = 4
"""Of a dense cap, beyond the 10-20 system."""
_REACH = 0.8
"""Of the distance between rows: how far a trace may swing before a coarser step is taken."""
_LEFT, _LANE = 52.0, 16


def traces(
    recording: Recording,
    result: Result,
    start_s: float,
    title: str,
    marked: Sequence[Span] = (),
) -> Figure:
    """From about `start_s`, with the `marked` spans shaded and bracketed."""
    reading = recording.reading
    start_s = max(math.floor(min(start_s, math.ceil(reading.end_s) - WINDOW_S)), 0)
    x = Scale(start_s, start_s + WINDOW_S, _LEFT, _LEFT + WINDOW_S * MM_A_SECOND * MM)
    pieces = _pieces(recording, x.low, x.high)
    signal_uv = np.hstack([np.zeros((len(recording.sites), 1)), *(piece for _, piece in pieces)])
    reach_uv = np.quantile(np.abs(signal_uv), 0.995, axis=1)
    faulty = {each.site for each in result.quality.electrodes}
    screened = result.diffusion.sites if result.diffusion else ()
    rows = _rows(recording.sites, reach_uv, faulty, screened)
    row_mm = 9 if len(rows) <= 8 else 6
    # One bad electrode is cut off rather than allowed to flatten the rest.
    sound = [row for row in rows if recording.sites[row] not in faulty] or rows
    fitting = (s for s in SENSITIVITIES_UV_MM if s * row_mm * _REACH >= reach_uv[sound].max())
    sensitivity = next(fitting, SENSITIVITIES_UV_MM[-1])

    top, row_height = 8.0, row_mm * MM
    bottom = top + (len(rows) + 1) * row_height
    picture = Picture(bottom, f"{title}: {len(rows)} EEG traces from {x.low:g} to {x.high:g} s.")
    for left, right in merged(_within(marked, x)):
        picture.box((left, top), (right, bottom), PALE_RED)
        picture.line([(left, top), (left, top - 5), (right, top - 5), (right, top)], RED, 1.4)
    for second in range(start_s, start_s + WINDOW_S + 1):
        picture.line([(x(second), top), (x(second), bottom)], RULE, 0.3)
        picture.text((x(second), bottom + 6), f"{second} s", "middle")
    is_cut = False
    for place, row in enumerate(rows):
        site, level = recording.sites[row], top + (place + 1) * row_height
        name = f"{site} (fault)" if site in faulty else site
        picture.text((_LEFT - 5, level), name, "end", RED if site in faulty else INK)
        for times_s, piece in pieces:
            wanted = level + piece[row] / sensitivity * MM
            drawn = wanted.clip(max(level - 2 * row_height, 0), min(level + 2 * row_height, bottom))
            is_cut |= bool((drawn != wanted).any())
            picture.line(zip(map(x, times_s.tolist()), drawn.tolist(), strict=True), INK, 0.45)
    _calibration_bar(picture, x.last + 5, bottom - 6, sensitivity)
    _annotate(picture, _without_reviewed_artifacts(result, x), x)
    caption = (
        f"{MM_A_SECOND} mm/s and {sensitivity} µV/mm on A4 at full size; on a screen, go by the "
        f"bar. Negative is up. Reference: {wording.reference(reading)}."
    )
    if len(rows) < len(recording.sites):
        caption += f" {len(rows)} of {len(recording.sites)} sites are shown."
    return Figure(picture, caption + " The largest peaks are cut off." * is_cut, title)


def _pieces(
    recording: Recording, start_s: float, end_s: float
) -> list[tuple[FloatArray, FloatArray]]:
    """The times and samples of each segment in the window, so that no line crosses a gap."""
    pieces: list[tuple[FloatArray, FloatArray]] = []
    for segment in recording.segments:
        first, end = (
            min(
                max(round((t - segment.start_s) * recording.rate_hz), 0), segment.signal_uv.shape[1]
            )
            for t in (start_s, end_s)
        )
        if end > first:
            times_s = segment.start_s + np.arange(first, end) / recording.rate_hz
            pieces.append((times_s, segment.signal_uv[:, first:end].astype(float)))
    return pieces


def _rows(
    sites: Sequence[str], reach_uv: FloatArray, faulty: set[str], screened: Sequence[str]
) -> list[int]:
    """The usual and the screened sites, and of any others the faulty and the largest."""
    always = (*SITES_10_20, *FRONTAL_SITES, *screened)
    usual = [row for row, site in enumerate(sites) if site in always]
    others = sorted(
        set(range(len(sites))).difference(usual),
        key=lambda row: (sites[row] not in faulty, -reach_uv[row]),
    )
    return sorted(usual + others[: max(_EXTRA_SITES, len(SITES_10_20) - len(usual))])


def _within(spans: Sequence[Span], x: Scale) -> list[tuple[float, float]]:
    return [(x(s.start_s), x(s.end_s)) for s in spans if s.end_s > x.low and s.start_s < x.high]


def _calibration_bar(picture: Picture, left: float, bottom: float, sensitivity: int) -> None:
    size_uv = next(size for size in (50, 100, 200, 500, 1000, 2000) if size >= 4 * sensitivity)
    top = bottom - size_uv / sensitivity * MM
    picture.line([(left + 3, top), (left, top), (left, bottom), (left + 3, bottom)], INK, 1)
    picture.text((left - 2, top - 6), f"{size_uv} µV", colour=INK, size=7)


def _without_reviewed_artifacts(result: Result, x: Scale) -> Result:
    """The detectors take discharges for blinks and jumps, which must not sway the reader."""
    reviewed = [span for span in result.quality.review if _within([span], x)]
    artifacts = tuple(
        each
        for each in result.quality.artifacts
        if not any(each.start_s < span.end_s and each.end_s > span.start_s for span in reviewed)
    )
    quality = result.quality.model_copy(update={"artifacts": artifacts})
    return result.model_copy(update={"quality": quality})


def _annotate(picture: Picture, result: Result, x: Scale) -> None:
    """Below the traces, a named line for each kind of stretch in the window."""
    level = picture.height + 18
    for lane in lanes(result):
        if lane.spans is result.quality.review or not (
            found := list(merged(_within(lane.spans, x)))
        ):
            continue
        for left, right in found:
            picture.box((left, level - 1.5), (max(right, left + 1), level + 1.5), lane.colour)
        left = found[0][0]
        if left < x.last - 90:
            picture.text((left, level + 7), lane.name, size=7)
        else:
            picture.text((x.last, level + 7), lane.name, "end", size=7)
        level += _LANE
    picture.height = level - 2
