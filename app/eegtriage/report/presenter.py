"""What a method supplies to the report and to the terminal."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from eegtriage.assessment.findings import Classification
from eegtriage.assessment.result import DiscriminantScore, Result
from eegtriage.base.methods import methods
from eegtriage.report import wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Facts
from eegtriage.report.figures.scores import beside

Row: TypeAlias = tuple[str, str]
"""A label and its text."""
Part: TypeAlias = tuple[str, Callable[[Case], Iterable[Block]]]
"""A section's title, and what fills it. An empty section is left out."""


class Presenter:
    """As it stands, it presents a two-class score."""

    score_name = "Score"

    def summary(self, result: Result) -> Iterator[Row]:
        """For a terminal, with labels of one word."""
        if (found := result.classification) is not None:
            yield "Score", f"{found.score:.2f}, threshold {found.threshold:.2f}"

    def facts(self, result: Result) -> Iterator[Row]:
        """For the report. With `figures`, they also stand beside another method's result."""
        if result.classification is not None:
            yield self.score_name, score_in_words(result.classification, 2)

    def figures(self, result: Result) -> Iterable[Block]:
        return ()

    def sections(self, case: Case) -> Iterable[Part]:
        return [(wording.METHODS[case.result.method], self.section)]

    def section(self, case: Case) -> Iterator[Block]:
        if rows := list(self.facts(case.result)):
            yield Facts(rows)
        yield from self.figures(case.result)


def presenter_of(result: Result) -> Presenter:
    presenter: Presenter = methods()[result.method].load("presenter")()
    return presenter


def score_in_words(score: DiscriminantScore | Classification, decimals: int) -> str:
    value, threshold = beside(score.score, score.threshold, decimals)
    verdict = "at or above" if score.positive else "below"
    return f"{value}: {verdict} the threshold of {threshold}. {wording.probability(score)}"
