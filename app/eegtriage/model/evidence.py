"""How well a model did on people whom it had not seen. It travels with each result."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from eegtriage.base.values import Category, Frozen

TaskName: TypeAlias = Literal["structural", "functional"]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]

LOWEST_POSITIVE: dict[str, Category] = {"structural": 3, "functional": 2}
"""The mildest category that each task counts as positive."""
CHANCE = 0.5


class TaskAccuracy(Frozen):
    """Of the rule that is served. Each `low` and `high` bounds a 95% confidence interval."""

    auc: Share
    low: Share
    high: Share
    sensitivity: Share
    """Of the positive recordings, the share reported so. An inconclusive one is a miss."""
    sensitivity_low: Share
    sensitivity_high: Share
    specificity: Share
    """Of the negative recordings, the share reported so. An inconclusive one is a miss."""
    specificity_low: Share
    specificity_high: Share
    people: PositiveInt
    inconclusive: Share
    """Of the scored recordings, the share for which the rule gave no category."""
    unusable: Share
    """Of all recordings, the share that could not be scored. No other figure counts them."""

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if not self.low <= self.auc <= self.high:
            raise ValueError("the AUC must lie within its interval")
        return self

    @property
    def beats_chance(self) -> bool:
        return self.low > CHANCE


class ModelAccuracy(Frozen):
    """From the separate cohort of an `externally_validated` model, and otherwise from nested
    cross-validation. A `demonstration` model's figures are on simulated data."""

    structural: TaskAccuracy | None = None
    """Category 3 against 2 and 1; null when not assessed."""
    functional: TaskAccuracy | None = None
    """Categories 3 and 2 against 1."""

    @property
    def tasks(self) -> dict[str, TaskAccuracy]:
        return {name: task for name in LOWEST_POSITIVE if (task := getattr(self, name))}

    @property
    def at_chance(self) -> dict[str, TaskAccuracy]:
        """The tasks that are not shown to beat a guess."""
        return {name: task for name, task in self.tasks.items() if not task.beats_chance}


class EpochCounts(Frozen):
    """The fewest and the most clean epochs that a recording gave."""

    fitted: tuple[PositiveInt, PositiveInt] | None
    """Null where the model predates this record, and was evaluated later."""
    evaluated: tuple[PositiveInt, PositiveInt]


class Call(Frozen):
    """One task's answer about one recording, before the tasks are joined into a category."""

    positive: bool
    probability: Share


class HeldOutCase(Frozen):
    """One of the predictions behind `accuracy`. They let it be restated at another prevalence."""

    person: NonNegativeInt
    """Tells only which cases share a person."""
    category: Category
    novel: bool
    refused: bool = False
    calls: dict[TaskName, Call]
