"""The patient's circumstances, and what people have said about the result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegtriage.report import clinical, wording
from eegtriage.report.case import Case
from eegtriage.report.clinical import CaseEvent
from eegtriage.report.document import Action, Block, Facts, Remark, Summary, Text

TITLES = {
    "same_signal_other_patient": "Is this the right patient?",
    "ages_disagree": "Is this the right patient and age?",
    "outside_studied_population": "Outside the studied population",
    "possible_drug_effect": "A drug may affect this EEG",
    "on_anticoagulants": "On anticoagulants",
    "recorded_before_injury": "Recorded before the injury",
}


def with_warnings(summary: Summary, case: Case) -> Summary:
    """Doubt about whose result it is comes before all that the result calls for."""
    first = [Action(TITLES[each.code], each.message, "alert") for each in case.doubts]
    last = [Action(TITLES[each.code], each.message, "caution") for each in case.context_warnings]
    return replace(summary, actions=[*first, *summary.actions, *last])


def recorded(recorded_at: str | None, source: str | None) -> str:
    if recorded_at is None:
        return "Not known"
    return clinical.in_words(recorded_at) + f" ({clinical.TIME_SOURCES[source or 'caller']})"


def withdrawn(case: Case) -> Remark | None:
    return _remark(case.withdrawal, clinical.WITHDRAWN) if case.withdrawal else None


def context(case: Case) -> Iterator[Block]:
    given = case.context
    rows = []
    if given.injured_at:
        hours = clinical.hours_since_injury(given, case.recorded_at)
        lapse = "" if hours is None or hours < 0 else f", {_lapse(hours)} before the recording"
        rows.append(("Time of injury", clinical.in_words(given.injured_at) + lapse))
    if given.gcs:
        rows.append(("Glasgow Coma Scale", str(given.gcs)))
    for name, question in clinical.QUESTIONS.items():
        if (answer := getattr(given, name)) is not None:
            rows.append((question, "Yes" if answer else "No"))
    if given.sex:
        rows.append(("Sex", given.sex.capitalize()))
    if rows:
        yield Facts(rows)
        yield Text("As entered with the recording. None of it changes the score.")


def record(case: Case) -> Iterator[Block]:
    links = (("Corrects", case.refiled_from), ("Corrected by", case.refiled_as))
    if rows := [(name, f"Assessment {other}") for name, other in links if other]:
        yield Facts(rows)
    yield from remarks(case.events)


def remarks(events: Sequence[CaseEvent]) -> Iterator[Remark]:
    outcomes = [event for event in events if event.kind == "outcome"]
    for event in events:
        is_replaced = event.kind == "outcome" and event is not outcomes[-1]
        yield _remark(event, _title(event) + (" (since changed)" if is_replaced else ""))


def _title(event: CaseEvent) -> str:
    if event.kind != "outcome":
        return "Withdrawn" if event.kind == "withdrawal" else "Acknowledged"
    if event.category is None:
        return "Outcome taken back"
    return f"Outcome {event.category}: {clinical.OUTCOMES[event.category]}"


def _remark(event: CaseEvent, title: str) -> Remark:
    lines = (event.reason or event.note or "").expandtabs(4).split("\n")
    return Remark(
        title,
        f"{wording.visible(event.by)}, {wording.moment(event.at)}",
        "\n".join(map(wording.visible, lines)),
    )


def _lapse(hours: float) -> str:
    return f"{hours:.1f} hours" if hours < 72 else f"{hours / 24:.0f} days"
