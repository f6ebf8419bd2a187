"""The variogram in the report and the terminal."""

from collections.abc import Iterator

from eegtriage.assessment.result import Result
from eegtriage.report import wording
from eegtriage.report.presenter import Presenter, Row


class VariogramPresenter(Presenter):
    score_name = "Logarithm of the ratio"

    def summary(self, result: Result) -> Iterator[Row]:
        yield from super().summary(result)
        if result.variogram is not None:
            yield "Variogram", wording.variogram(result.variogram)

    def facts(self, result: Result) -> Iterator[Row]:
        yield from super().facts(result)
        if result.variogram is not None:
            yield "Variogram ratio", wording.variogram(result.variogram)
