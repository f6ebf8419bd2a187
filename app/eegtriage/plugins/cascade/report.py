"""The cascade in the report and the terminal."""

from collections.abc import Iterable, Iterator

from eegtriage.assessment.result import Result
from eegtriage.report import wording
from eegtriage.report.case import Case
from eegtriage.report.presenter import Part, Presenter, Row, score_in_words
from eegtriage.report.sections import cascade


class CascadePresenter(Presenter):
    def summary(self, result: Result) -> Iterator[Row]:
        for label, score in (("Structural", result.structural), ("Functional", result.functional)):
            if score is not None:
                verdict = "positive" if score.positive else "negative"
                yield label, f"{score.score:.1f} of 100, threshold {score.threshold:.1f}: {verdict}"
        if result.variogram is not None:
            yield "Variogram", wording.variogram(result.variogram)
        if (rank := result.brain_function_percentile) is not None:
            yield "Percentile", f"{rank} (brain function among healthy people; lower is worse)"

    def facts(self, result: Result) -> Iterator[Row]:
        for label, score in (("Structural", result.structural), ("Functional", result.functional)):
            if score is not None:
                yield f"{label} score", score_in_words(score, 1)
        if result.variogram is not None:
            yield "Variogram ratio", wording.variogram(result.variogram)

    def sections(self, case: Case) -> Iterable[Part]:
        return [
            ("Scores", cascade.scores),
            ("What moved the scores", cascade.contributions),
            ("Beside healthy people", cascade.against_norms),
        ]
