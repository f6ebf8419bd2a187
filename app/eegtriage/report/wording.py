"""A result in plain words: the same in the report, in FHIR, on the web page and in a terminal."""

from collections.abc import Sequence
from datetime import UTC, datetime

from eegtriage.artifacts.catalogue import DETECTORS
from eegtriage.artifacts.review import findings
from eegtriage.artifacts.types import ArtifactType, Pattern, Problem
from eegtriage.assessment.findings import Classification
from eegtriage.assessment.result import DiscriminantScore, Label, ModelStamp, Result, VariogramScore
from eegtriage.base.methods import methods
from eegtriage.base.text import some_of
from eegtriage.base.values import Span
from eegtriage.recording.marks.marking import REASONS
from eegtriage.recording.types import Reading
from eegtriage.report import evidence as model_evidence
from eegtriage.report.document import Tone

INTENDED_USE = (
    "eegtriage is research software, not a cleared medical device. It compares a few minutes of "
    "resting, eyes-closed EEG with the recordings that a model was trained on. A category is not "
    "a diagnosis or advice. It does not replace clinical assessment or an expert's reading of the "
    "EEG, and must never be the reason to withhold or delay a scan or treatment."
)

FINDINGS: dict[Label, str] = {
    "no_injury_pattern": "No injury pattern found",
    "functional_injury_pattern": "Functional injury pattern",
    "structural_injury_pattern": "Structural injury pattern",
    "injury_pattern": "Injury pattern",
    "not_classified": "No category given",
    "inconclusive": "Inconclusive",
}
_MEANINGS: dict[Label, str] = {
    "no_injury_pattern": "The EEG resembles the model's uninjured group. "
    "This does not rule out an injury.",
    "functional_injury_pattern": "The EEG resembles the model's group with disturbed brain "
    "function, as in concussion. This does not rule out a structural injury.",
    "structural_injury_pattern": "The EEG resembles the model's group with a structural injury, "
    "such as a bleed.",
    "injury_pattern": "The EEG resembles the model's injured group. "
    "Whether the injury is structural was not assessed.",
    "not_classified": "Injury was not assessed, so nothing has been ruled out.",
    "inconclusive": "This recording could not be scored, so nothing has been ruled out.",
}
METHODS = {name: spec.title for name, spec in methods().items()}
ARTIFACTS: dict[ArtifactType, str] = {each.type: each.name for each in DETECTORS}
PATTERNS: dict[Pattern, str] = {
    "spike_wave": "Possible discharges",
    "suppression": "Possible suppression or low voltage",
    "slow_waves": "Slow waves",
}
"""The broad patterns. `artifacts.review.findings` names the finer kinds."""
PROBLEMS: dict[Problem, str] = {
    "dead": "little or no signal",
    "bridged": "same signal as another electrode",
    "clipped": "at the amplifier's limit",
    "noisy": "constant noise",
    "not_eeg": "does not look like EEG",
}


def is_demonstration(result: Result) -> bool:
    return result.model is not None and result.model.evidence == "demonstration"


def tone(result: Result) -> Tone:
    if result.category == 3 or result.needs_review:
        return "alert"
    is_doubtful = result.is_doubtful or model_evidence.is_at_chance(result.model)
    return "calm" if result.category == 1 and not is_doubtful else "caution"


def finding(result: Result) -> str:
    """The category in a few words. Prefer `headline` wherever it stands alone."""
    if result.flagged is not None:
        flags = len(result.flagged)
        return f"{flags or 'No'} unusual {'stretch' if flags == 1 else 'stretches'} flagged"
    if _is_structural_only(result):
        return "No structural injury pattern found"
    return FINDINGS[result.label]


def headline(result: Result) -> str:
    """The finding, behind any call for an expert, which a reassuring category must not hide."""
    text = finding(result)
    if model_evidence.is_at_chance(result.model) and result.status == "completed":
        text += " (by a model no better than chance)"
    if not result.needs_review:
        return text
    text, seen = f"{text[0].lower()}{text[1:]}", _seen(result)
    if seen and result.status == "inconclusive":
        return f"Needs expert review: possible {seen}"
    if seen and result.category in (2, 3):
        return f"Needs expert review: possible {seen}; {text}"
    return f"Needs expert review; {text}"


def meaning(result: Result) -> str:
    """What the finding says, and what it does not."""
    if _is_structural_only(result):
        return "Functional injury was not assessed, and a structural injury is not ruled out."
    if result.category == 1 and result.needs_review:
        return "Do not read this as a normal EEG: it holds activity that the scores may miss."
    if result.category in (2, 3):
        return f"{_MEANINGS[result.label]} Dementia, drugs and other illness can give it too."
    return _MEANINGS[result.label]


def _seen(result: Result) -> str | None:
    """The most specific finding for review."""
    return next((each.name for each in findings(result.quality.review)), None)


def evidence_level(result: Result) -> str:
    return "Not validated" if result.model is None else model_evidence.level(result.model)


def evidence(result: Result) -> str:
    """How far the model behind a result can be trusted."""
    if result.model is None:
        return "This screen uses no trained model, and has not been validated in patients."
    return model_evidence.meaning(result.model)


def percent(probability: float) -> str:
    """Never 0% or 100%, which no model can know."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def probability(score: DiscriminantScore | Classification) -> str:
    return (
        f"The model's probability of such an injury is {percent(score.probability)}, assuming "
        f"that {percent(score.prevalence)} of those tested have one."
    )


def variogram(score: VariogramScore) -> str:
    # Rounded away from 1, where the two groups part.
    ratio = min(score.ratio, 0.99) if score.ratio < 1 else score.ratio
    group = "uninjured" if score.closer_to == "normal" else "injured"
    return f"{ratio:.2f}: closer to the {group} group (below 1 is closer to the uninjured)."


def model(stamp: ModelStamp) -> str:
    return f"{stamp.name}, version {stamp.version}"


def left_out(reason: str) -> str:
    """Why the file's marks keep a span out of the score."""
    return REASONS.get(reason, reason.replace("_", " ")).capitalize()


def span(stretch: Span) -> str:
    return f"{stretch.start_s:.1f} to {stretch.end_s:.1f} s"


def spans(stretches: Sequence[Span], most: int) -> str:
    return some_of([span(stretch) for stretch in stretches], most)


def reference(reading: Reading) -> str:
    return reading.reference.replace("_", " ")


def visible(text: str) -> str:
    """With each character that hides or reorders text as its number, so ids cannot look alike.

    The two joiners stay, because Persian and Indic names are spelled with them.
    """
    return "".join(
        each if each.isprintable() or each in "\u200c\u200d" else code_point(each) for each in text
    )


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def moment(when: datetime) -> str:
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _is_structural_only(result: Result) -> bool:
    return result.label == "not_classified" and result.structural is not None
