"""The parts of a long recording, and which of them decides.

The first part is what a model is trained and tested on, so it decides as it would alone. A later
part can only make the result graver. Each is one more chance of a false alarm, so it must be far
beyond the healthy scores: less far if most parts agree with it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from eegtriage.artifacts.epochs import Epoch
from eegtriage.artifacts.types import FEWEST_EPOCHS, MAX_EPOCHS
from eegtriage.assessment.result import BlockScore, DiscriminantScore
from eegtriage.assessment.scoring import Scores
from eegtriage.base.values import Category, Notice
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant

ADDED_FALSE_ALARMS = 0.01
"""The most that all later parts together may add to each score's, by Bonferroni's bound."""
MAJORITY_FALSE_ALARMS = 0.05
CHANGES_OVER_TIME = "changes_over_time"


@dataclass(frozen=True, eq=False)
class Part:
    epochs: Sequence[Epoch]
    scores: Scores | None
    """None where an electrode fails or a feature is undefined."""

    @property
    def category(self) -> Category | None:
        return None if self.scores is None else self.scores.decision.category

    @property
    def gravity(self) -> int:
        return self.category or 1


def later_blocks(epochs: Sequence[Epoch]) -> Iterator[Sequence[Epoch]]:
    """In blocks of nearly equal size. Fewer epochs than any score needs are only screened."""
    if len(epochs) >= FEWEST_EPOCHS:
        count = math.ceil(len(epochs) / MAX_EPOCHS)
        for first, end in pairwise(len(epochs) * k // count for k in range(count + 1)):
            yield epochs[first:end]


def deciding_part(parts: Sequence[Part], model: CascadeModel) -> Part:
    first, *later = parts

    def counts(part: Part) -> bool:
        has_majority = 2 * sum(other.gravity >= part.gravity for other in parts) > len(parts)
        share = MAJORITY_FALSE_ALARMS if has_majority else ADDED_FALSE_ALARMS / len(later)
        return _is_beyond_chance(part, first.gravity, model, share)

    graver = [part for part in later if part.gravity > first.gravity and counts(part)]
    return max(graver, key=lambda part: (part.gravity, _height(part)), default=first)


def _is_beyond_chance(part: Part, above: int, model: CascadeModel, share: float) -> bool:
    """In a score that speaks for a category above this one."""
    assert part.scores is not None
    pairs = ((part.scores.structural, model.structural), (part.scores.functional, model.functional))
    return any(
        score.positive and score.score > _chance_limit(discriminant, share)
        for score, discriminant in pairs[: 3 - above]
        if score is not None and discriminant is not None
    )


def _chance_limit(discriminant: Discriminant, share: float) -> float:
    """A new negative passes the k-th highest of n with probability k / (n + 1)."""
    negatives = discriminant.negative_scores
    rank = max(1, math.floor((len(negatives) + 1) * share))
    return negatives[-rank] if len(negatives) else discriminant.threshold


def _height(part: Part) -> float:
    assert part.scores is not None
    return _score(part.scores.structural if part.category == 3 else part.scores.functional) or 0


def _score(score: DiscriminantScore | None) -> float | None:
    return None if score is None else score.score


def block_scores(parts: Sequence[Part], decider: Part) -> tuple[BlockScore, ...]:
    return tuple(
        BlockScore(
            start_s=part.epochs[0].span.start_s,
            end_s=part.epochs[-1].span.end_s,
            category=_reported(part, decider),
            structural=_score(part.scores.structural if part.scores else None),
            functional=_score(part.scores.functional if part.scores else None),
            clean_epochs=len(part.epochs),
        )
        for part in parts
    )


def _reported(part: Part, decider: Part) -> Category | None:
    """A part that is graver than the result, or more doubtful, is so within chance."""
    if part.scores is None or (part.scores.is_novel and part.gravity == 1):
        return None
    is_doubtful = part.category is None and decider.category == 1
    return decider.category if is_doubtful or part.gravity > decider.gravity else part.category


def change_notices(blocks: Sequence[BlockScore], decider: Part) -> Iterator[Notice]:
    others = [block for block in blocks if block.category != decider.category]
    if decider.category is None or not others:
        return
    first = others[0]
    found = f"category {first.category}" if first.category else "no category"
    advice = (
        "The patient's state may have changed, so have an EEG expert read it."
        if first.category
        else "Nothing is ruled out for that part: check the electrodes, and record again."
    )
    yield Notice(
        code=CHANGES_OVER_TIME,
        message=f"The recording changes over time. The result is that of "
        f"{decider.epochs[0].span.start_s:.0f} to {decider.epochs[-1].span.end_s:.0f} s, while "
        f"{first.start_s:.0f} to {first.end_s:.0f} s gives {found}. {advice}",
    )
