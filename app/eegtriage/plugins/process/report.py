"""PROCESS in the report, with its projection."""

from collections.abc import Iterator

import numpy as np

from eegtriage.assessment.findings import Projection
from eegtriage.assessment.result import Result
from eegtriage.report.document import Block, Figure
from eegtriage.report.figures.axes import Scale, points, x_axis, y_axis
from eegtriage.report.picture import AMBER, BLUE, INK, WHITE, WIDTH, Picture
from eegtriage.report.presenter import Presenter


class ProcessPresenter(Presenter):
    score_name = "Share of epochs voting for injury"

    def figures(self, result: Result) -> Iterator[Block]:
        if result.classification is not None and result.classification.projection is not None:
            caption = (
                "Each mark is one epoch, placed by its distance from two reference epochs. The "
                "training marks are a sample, and the vote may use more references than these two."
            )
            yield Figure(projection(result.classification.projection), caption, "Projection")


def projection(found: Projection) -> Picture:
    mine, normal, injured = (
        ", ".join(f"{value:.3g}" for value in np.median(group, axis=0)) if group else "none"
        for group in (found.trials, found.normal, found.injured)
    )
    picture = Picture(
        210, f"Median distances: this recording {mine}; uninjured {normal}; injured {injured}."
    )
    every = (*found.trials, *found.normal, *found.injured)
    x = Scale.around((point[0] for point in every), 28, WIDTH - 140, log=True)
    y = Scale.around((point[1] for point in every), 182, 18, log=True)
    y_axis(picture, x, y, found.axes[1])
    x_axis(picture, x, 182, found.axes[0], most=8)
    key = WIDTH - 124
    for point in [*points(x, y, found.normal), (key, 44)]:
        picture.dot(point, 1.9, None, BLUE)
    for point in [*points(x, y, found.injured), (key, 58)]:
        picture.cross(point, AMBER, 1.7)
    for point in [*points(x, y, found.trials), (key, 30)]:
        picture.dot(point, 2.8, INK, WHITE)
    for level, name in (
        (30, "This recording"),
        (44, "Training: uninjured"),
        (58, "Training: injured"),
    ):
        picture.text((key + 8, level), name, colour=INK)
    return picture
