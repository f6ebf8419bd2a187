"""The same patient's earlier results."""

from collections.abc import Iterator

from eegtriage.assessment.result import DiscriminantScore, Result
from eegtriage.report import clinical, wording
from eegtriage.report.case import Case, Earlier
from eegtriage.report.document import Block, Column, Figure, Table, Text
from eegtriage.report.figures.scores import beside, trend

_TASKS = {"Structural score": "structural", "Functional score": "functional"}


def history(case: Case) -> Iterator[Block]:
    if not case.history:
        return
    visits = sorted(case.history, key=lambda visit: visit.about)
    visits.append(Earlier(case.created_at, case.result, case.recorded_at))
    # Scores are on one scale only within one model.
    comparable = [visit.result if _is_like(visit.result, case.result) else None for visit in visits]
    scores: dict[str, list[DiscriminantScore | None]] = {
        name: [getattr(result, task, None) for result in comparable]
        for name, task in _TASKS.items()
    }
    scores = {name: row for name, row in scores.items() if any(row)}
    if drawn := {name: row for name, row in scores.items() if sum(map(bool, row)) > 1}:
        picture = trend(
            {name: [each.score if each else None for each in row] for name, row in drawn.items()},
            {name: next(filter(None, row)).threshold for name, row in drawn.items()},
        )
        caption = (
            "In order, not to scale in time. The dashed line is the threshold. Scores differ "
            "between recordings of the same person, so a change alone shows neither recovery nor "
            "decline."
        )
        yield Figure(picture, caption)
    rows = [
        [
            f"{k + 1}. {_when(visit)}",
            wording.headline(visit.result) + _origin(visit.result, case.result),
            *(_cell(row[k]) for row in scores.values()),
        ]
        for k, visit in enumerate(visits)
    ]
    rows[-1][1] += " (this report)"
    columns = [Column(name.split()[0], 13, numeric=True) for name in scores]
    yield Table([Column("Recorded", 34), Column("Finding", 40), *columns], rows, stress_last=True)
    if not all(comparable):
        yield Text("Another model's or method's scores are not comparable, and are left out.")


def _when(visit: Earlier) -> str:
    if visit.recorded_at is None:
        return f"Not known; sent {wording.moment(visit.created_at)}"
    return clinical.in_words(visit.recorded_at)


def _is_like(result: Result, other: Result) -> bool:
    return (result.method, result.model) == (other.method, other.model)


def _origin(result: Result, current: Result) -> str:
    if _is_like(result, current):
        return ""
    source = wording.METHODS[result.method]
    if result.method == current.method and result.model is not None:
        source = f"another model, {result.model.name} {result.model.version}"
    return f" ({source}; {wording.evidence_level(result).lower()})"


def _cell(score: DiscriminantScore | None) -> str:
    return "\N{EN DASH}" if score is None else beside(score.score, score.threshold)[0]
