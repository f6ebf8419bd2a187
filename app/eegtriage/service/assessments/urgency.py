"""One stored number that holds an assessment's status and category, and orders the work list.

Any filter on those is a set of levels, so two indexes serve every combination of filters.
"""

from typing import Literal, NamedTuple, TypeAlias

import sqlalchemy as sa

from eegtriage.assessment import Result
from eegtriage.base.values import Category

Status: TypeAlias = Literal["queued", "running", "completed", "inconclusive", "failed"]


class Standing(NamedTuple):
    status: Status
    category: Category | None = None
    needs_review: bool = False
    is_doubtful: bool = False


FAILED, RUNNING, QUEUED = 60, 30, 20
UNFINISHED = (QUEUED, RUNNING)

LEVELS: dict[int, Standing] = {
    130: Standing("completed", 3, needs_review=True),
    120: Standing("completed", 3),
    110: Standing("inconclusive", needs_review=True),
    100: Standing("completed", 2, needs_review=True),
    90: Standing("completed", needs_review=True),
    80: Standing("completed", 1, needs_review=True),
    # Above category 2, because nothing has been ruled out.
    70: Standing("inconclusive"),
    FAILED: Standing("failed"),
    50: Standing("completed", 2),
    40: Standing("completed"),
    35: Standing("completed", 1, is_doubtful=True),
    RUNNING: Standing("running"),
    QUEUED: Standing("queued"),
    10: Standing("completed", 1),
}
"""Most urgent first. The numbers are stored: add between them, and never renumber."""
_BY_STANDING = {standing: level for level, standing in LEVELS.items()}


def level_of(result: Result) -> int:
    is_doubtful = result.is_doubtful and result.category == 1 and not result.needs_review
    return _BY_STANDING[Standing(result.status, result.category, result.needs_review, is_doubtful)]


def is_unfinished(level: sa.ColumnElement[int]) -> sa.ColumnElement[bool]:
    """With the numbers in the statement's text, which then need not be built at each call."""
    return level.in_([sa.literal_column(str(each)) for each in UNFINISHED])
