"""The diffusion screen in the report and the terminal."""

from collections.abc import Iterator, Sequence

from eegtriage.assessment.findings import FlaggedSpan
from eegtriage.assessment.result import Result
from eegtriage.base.text import some_of
from eegtriage.plugins.diffusion.figures import diffusion_embedding, diffusion_scores
from eegtriage.report import wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Column, Figure, Table
from eegtriage.report.presenter import Presenter, Row
from eegtriage.report.sections.signal import stretches

_LISTED_FLAGS = 10
_TRACED_FLAGS = 3
_SHAPES = {"muscle": "muscle", "slow_swing": "slow swings", "waxing_rhythm": "a rhythm that waxes"}


class DiffusionPresenter(Presenter):
    def summary(self, result: Result) -> Iterator[Row]:
        if result.flagged:
            spans = [
                wording.span(span) + (" (with an artifact)" if span.artifacts else "")
                for span in result.flagged
            ]
            yield "Flagged", some_of(spans, _LISTED_FLAGS)
        yield from _set_apart(result)

    def facts(self, result: Result) -> Iterator[Row]:
        if result.diffusion is not None:
            yield "Sites screened", ", ".join(result.diffusion.sites)
        yield from _set_apart(result)

    def section(self, case: Case) -> Iterator[Block]:
        yield from super().section(case)
        yield from stretches(case, "Flagged stretch", _ranked(case.result), _TRACED_FLAGS)

    def figures(self, result: Result) -> Iterator[Block]:
        return _figures(result)


def _set_apart(result: Result) -> Iterator[Row]:
    set_apart = result.diffusion.set_apart if result.diffusion else ()
    for reason, words in _SHAPES.items():
        if spans := [wording.span(s) for s in set_apart if s.reason == reason]:
            yield "Set apart", f"As {words}: {some_of(spans)}"


def _figures(result: Result) -> Iterator[Block]:
    if result.diffusion is not None:
        caption = (
            "Crosses mark flagged windows. Others above the dashed threshold were set apart, as "
            "they lack the shape of a discharge."
        )
        yield Figure(diffusion_scores(result.diffusion), caption, "Scores over time")
        caption = (
            f"Each mark is a window of {result.diffusion.window_s:g} s, from dark at the start to "
            "light at the end. Windows that are alike lie together. A long recording is thinned."
        )
        yield Figure(diffusion_embedding(result.diffusion), caption, "Embedding")
    if ranked := _ranked(result):
        title = "Flagged stretch"
        if len(ranked) > _LISTED_FLAGS:
            title = f"The first {_LISTED_FLAGS} of {len(ranked)} flagged stretches"
        rows = [
            (
                wording.span(span),
                _coinciding(result, span),
                f"{span.score:.1f}",
            )
            for span in ranked[:_LISTED_FLAGS]
        ]
        columns = [Column(title, 4), Column("Coincides with", 5), Column("Score", 1, True)]
        yield Table(columns, rows)


def _ranked(result: Result) -> Sequence[FlaggedSpan]:
    """A discharge can pass for movement, so those for review come first, then the unexplained."""
    return sorted(
        result.flagged or (),
        key=lambda span: (not _patterns(result, span), bool(span.artifacts), -span.score),
    )


def _patterns(result: Result, span: FlaggedSpan) -> list[str]:
    during = (r for r in result.quality.review if r.start_s < span.end_s and r.end_s > span.start_s)
    return sorted({wording.PATTERNS[each.pattern] for each in during})


def _coinciding(result: Result, span: FlaggedSpan) -> str:
    names = [*_patterns(result, span), *(wording.ARTIFACTS[kind] for kind in span.artifacts)]
    return "; ".join(names) or "No eye or movement artifact"
