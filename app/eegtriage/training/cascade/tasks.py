"""The cascade's two binary tasks."""

from dataclasses import dataclass

from eegtriage.base.values import BoolArray, IntArray
from eegtriage.model.evidence import LOWEST_POSITIVE
from eegtriage.training.cascade.settings import CascadeSettings


@dataclass(frozen=True)
class Task:
    name: str
    sensitivity: float
    prevalence: float | None

    @property
    def lowest_positive(self) -> int:
        return LOWEST_POSITIVE[self.name]

    def truth(self, categories: IntArray) -> BoolArray:
        return categories >= self.lowest_positive


def all_tasks(settings: CascadeSettings) -> tuple[Task, Task]:
    return (
        Task("structural", settings.structural_sensitivity, settings.structural_prevalence),
        Task("functional", settings.functional_sensitivity, settings.functional_prevalence),
    )


def tasks_for(categories: IntArray, settings: CascadeSettings) -> tuple[Task, ...]:
    """3v21 needs category 3 and 32v1 needs category 2.

    With categories 1 and 3 alone, 32v1 would call people normal without having seen a concussion.
    """
    return tuple(task for task in all_tasks(settings) if task.lowest_positive in categories)
