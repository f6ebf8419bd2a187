"""The one rule from the tasks' answers to a category.

Scoring serves it and training measures it, for every method.
"""

from dataclasses import dataclass
from typing import Protocol

from eegtriage.assessment.outcome import UNLIKE_TRAINING
from eegtriage.assessment.result import Label
from eegtriage.base.values import Category, Notice

INJURY_NOT_EXCLUDED = Notice(
    code="injury_not_excluded",
    message="No score reaches its threshold, yet the model finds an injury more likely than not. "
    "So it gives no category, and injury is not ruled out. The recording itself was usable.",
)


class Answer(Protocol):
    @property
    def positive(self) -> bool: ...

    @property
    def probability(self) -> float: ...


@dataclass(frozen=True)
class Decision:
    category: Category | None
    label: Label
    confidence: float | None = None
    """The probability of the category."""
    withheld: Notice | None = None
    """Why the outcome is inconclusive, where it is."""


def decide(
    structural: Answer | None,
    functional: Answer | None,
    *,
    is_novel: bool,
    least_confidence: float,
) -> Decision:
    """Apply 3v21, then 32v1. Doubt withholds category 1, and never a finding.

    A task that the model lacks is None. `least_confidence` is the model's.
    """
    if structural is not None and structural.positive:
        return Decision(3, "structural_injury_pattern", structural.probability)
    if functional is None:
        return Decision(None, "not_classified")
    p_structural = 0.0 if structural is None else structural.probability
    # The two are calibrated apart, but any injury is at least as likely as a structural one.
    p_injured = max(functional.probability, p_structural)
    if functional.positive:
        label: Label = "injury_pattern" if structural is None else "functional_injury_pattern"
        return Decision(2, label, p_injured - p_structural)
    if is_novel:
        # Far from all training data, "normal" is a guess.
        return Decision(None, "inconclusive", withheld=UNLIKE_TRAINING)
    if 1 - p_injured < least_confidence:
        return Decision(None, "inconclusive", withheld=INJURY_NOT_EXCLUDED)
    return Decision(1, "no_injury_pattern", 1 - p_injured)
