"""Other methods' results for the same recording."""

from collections.abc import Iterator

from eegtriage.report import evidence, wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Facts, Heading
from eegtriage.report.presenter import presenter_of


def companions(case: Case) -> Iterator[Block]:
    for result in case.companions:
        yield Heading(f"{wording.METHODS[result.method]}: {wording.headline(result)}")
        rows = [("Meaning", wording.meaning(result))]
        if result.confidence is not None:
            rows.append(("Confidence", wording.percent(result.confidence)))
        rows += presenter_of(result).facts(result)
        rows.append(("Evidence", f"{wording.evidence_level(result)}. {wording.evidence(result)}"))
        rows += (("Accuracy", text) for text in evidence.accuracy(result))
        rows += (
            ("Warning", warning.message)
            for warning in result.warnings
            if warning not in case.result.warnings and warning.code != "demonstration_model"
        )
        if result.model is not None:
            rows.append(("Model", wording.model(result.model)))
        yield Facts(rows)
        yield from presenter_of(result).figures(result)
