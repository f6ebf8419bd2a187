"""The diffusion screen's embedding and scores."""

import math

import numpy as np

from eegtriage.assessment.findings import Diffusion
from eegtriage.base.values import BoolArray
from eegtriage.report.figures.axes import Scale, x_axis, y_axis
from eegtriage.report.picture import BLUE, INK, RED, WIDTH, Picture, blend

_MOST_POINTS = 600
"""Of each kind in a panel: more only add ink, and an hour has thousands."""
_TIME_COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#d8c620")
"""From dark to light, so that the order survives grey print."""


def diffusion_scores(found: Diffusion) -> Picture:
    times_s, scores = np.array(found.times_s), np.array(found.scores)
    picture = Picture(
        128,
        f"Scores over time. The highest is {scores.max():.1f}, at {times_s[scores.argmax()]:.0f} "
        f"s; the threshold is {found.threshold:g}.",
    )
    x = Scale(times_s[0] - found.window_s / 2, times_s[-1] + found.window_s / 2, 28, WIDTH - 10)
    floor = min(float(np.median(scores)), found.threshold) / 2
    y = Scale.around([floor, float(scores.max()), 1.5 * found.threshold], 100, 18, log=True)
    y_axis(picture, x, y, "Distance from the rest of the recording")
    x_axis(picture, x, 100, "Seconds from the start of the recording")
    flags = _flags(found)
    # The highest of each group stands for it, so no peak is lost.
    for group in np.array_split(np.arange(len(scores)), min(len(scores), _MOST_POINTS)):
        peak = group[np.lexsort((scores[group], flags[group]))[-1]]
        at, is_flagged = (x(times_s[peak]), y(scores[peak])), flags[peak]
        picture.line([(at[0], y.first), at], RED if is_flagged else BLUE, 0.5)
        if is_flagged:
            picture.cross(at, RED, 1.8)
    level = y(found.threshold)
    picture.line([(x.first, level), (x.last, level)], INK, 0.8, dashed=True)
    return picture


def diffusion_embedding(found: Diffusion) -> Picture:
    # Outliers lie a hundred times further out than the cloud is wide.
    embedding = np.sign(found.embedding) * np.log10(1 + np.abs(found.embedding))
    scores = np.array(found.scores)
    flags = _flags(found)
    flagged = np.flatnonzero(flags)
    picture = Picture(
        196, f"Of {len(scores)} windows, {len(flagged)} lie far from the cloud and are flagged."
    )
    rest = np.flatnonzero(~flags)
    rest = rest[:: max(1, math.ceil(len(rest) / _MOST_POINTS))]
    flagged = flagged[np.argsort(scores[flagged])[-_MOST_POINTS:]]
    time = Scale(found.times_s[0], max(found.times_s[-1], found.times_s[0] + 1), 0, 1)
    for panel, component in enumerate((1, 2)):
        left = panel * WIDTH / 2 + 28
        x = Scale.around(embedding[:, 0].tolist(), left, left + WIDTH / 2 - 44)
        y = Scale.around(embedding[:, component].tolist(), 150, 18)
        y_axis(picture, x, y, f"Component {component + 1} (signed logarithm)")
        x_axis(picture, x, 150, "Component 1 (signed logarithm)", most=6)
        for row in (*rest, *flagged):
            at = (x(embedding[row, 0]), y(embedding[row, component]))
            colour = _time_colour(time(found.times_s[row]))
            if flags[row]:
                picture.cross(at, colour, 2.6)
            else:
                picture.dot(at, 1.4, colour)
    for step in range(40):
        picture.box((70 + 3 * step, 184), (73.4 + 3 * step, 191), _time_colour(step / 39))
    picture.text((66, 187.5), f"Time: {time.low:.0f} s", "end", INK)
    picture.text((195, 187.5), f"{time.high:.0f} s", colour=INK)
    picture.cross((260, 187.5), INK, 2.6)
    picture.text((268, 187.5), "Flagged window", colour=INK)
    return picture


def _flags(found: Diffusion) -> BoolArray:
    times_s, flags = np.array(found.times_s), np.array(found.scores) >= found.threshold
    for span in found.set_apart:
        flags[slice(*np.searchsorted(times_s, (span.start_s, span.end_s)))] = False
    return flags


def _time_colour(share: float) -> str:
    place = share * (len(_TIME_COLOURS) - 1)
    index = min(int(place), len(_TIME_COLOURS) - 2)
    return blend(_TIME_COLOURS[index], _TIME_COLOURS[index + 1], place - index)
