"""The cascade's whole rule for a usable recording: its blocks, and what withholds a category.

`observe` needs the signal and `rule` needs the model. Scoring runs one after the other. Training
keeps what was observed, and applies each fold's model to it.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from eegtriage.artifacts.cleaning import is_sound
from eegtriage.artifacts.survey import Survey
from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.blocks import Part, deciding_part, later_blocks
from eegtriage.assessment.outcome import NON_FINITE
from eegtriage.assessment.scoring import Scores, score_features
from eegtriage.assessment.spoilage import spoilage
from eegtriage.base.values import FloatArray, Notice
from eegtriage.features import UNIVARIATE, compute_features
from eegtriage.model.cascade import CascadeModel
from eegtriage.recording import Recording

SUSTAINED_SHARE, SUSTAINED_S = 0.2, 60
"""So much of a recording under review, by either measure, rules out category 1."""
NOT_NORMAL = Notice(
    code="not_normal",
    message="The scores find no injury pattern, but they do not see the activity that needs "
    "review, and it lasts. So no category is given.",
)


@dataclass(frozen=True, eq=False)
class Observed:
    blocks: FloatArray
    """Shape (blocks, univariate features). NaN for a later block in which an electrode fails."""
    codes: Collection[str]
    """Of cleaning's warnings."""
    is_under_review: bool


@dataclass(frozen=True, eq=False)
class Ruling:
    blocks: list[Scores | None]
    decider: int = 0
    """The block whose scores are reported."""
    refused: Notice | None = None
    """Why no score can be trusted."""
    withheld: Notice | None = None
    """Why category 1 is not given."""


def observe(
    recording: Recording,
    cleaning: Cleaning,
    feature_version: int,
    families: Collection[str] | None = None,
) -> Observed:
    """With `families`, a later block is measured in those alone."""
    blocks = [compute_features(cleaning.epochs_uv, feature_version)]
    for epochs in later_blocks(cleaning.later):
        block = Survey(recording, epochs)
        if is_sound(block):
            blocks.append(compute_features(block.epochs_uv, feature_version, families))
        else:
            blocks.append(np.full(len(UNIVARIATE), np.nan))
    under_review_s = sum(span.end_s - span.start_s for span in cleaning.quality.review)
    return Observed(
        np.array(blocks),
        [notice.code for notice in cleaning.notices],
        under_review_s > min(SUSTAINED_SHARE * recording.duration_s, SUSTAINED_S),
    )


def rule(observed: Observed, age: float, model: CascadeModel) -> Ruling:
    blocks = [score_features(features, age, model) for features in observed.blocks]
    if blocks[0] is None:
        return Ruling(blocks, refused=NON_FINITE)
    if spoiled := spoilage(observed.codes, blocks[0].features, model):
        return Ruling(blocks, refused=spoiled)
    parts = [Part((), scores) for scores in blocks]
    decider = deciding_part(parts, model)
    assert decider.scores is not None
    withheld = decider.scores.decision.withheld
    if decider.category == 1 and observed.is_under_review:
        withheld = NOT_NORMAL
    return Ruling(blocks, parts.index(decider), withheld=withheld)
