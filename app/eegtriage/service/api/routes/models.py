"""The models that a request can choose from."""

from fastapi import APIRouter

from eegtriage.assessment.dispatch import sites_of
from eegtriage.assessment.outcome import evidence_notices, stamp
from eegtriage.assessment.result import ModelStamp
from eegtriage.base.values import Frozen, Notice
from eegtriage.model.base import Method
from eegtriage.model.evidence import EpochCounts
from eegtriage.model.files import Model
from eegtriage.report import evidence
from eegtriage.service.api.dependencies import Reader, ServiceDep
from eegtriage.service.api.openapi import GUARDED, documented

router = APIRouter(tags=["models"])


class OfferedModel(ModelStamp):
    """A model that a request can name."""

    method: Method
    description: str
    default: bool
    sites: tuple[str, ...]
    """What a recording must have."""
    training_people: int
    evidence_summary: str
    """The evidence level and the accuracy, in plain words."""
    prevalence: dict[str, float]
    """By task: the share of positive people that its probabilities assume."""
    epochs: EpochCounts | None
    """Null where the model's file does not record them."""
    warnings: tuple[Notice, ...]


class OfferedModels(Frozen):
    items: tuple[OfferedModel, ...]


@router.get("/v1/models", responses=documented(*GUARDED))
async def list_models(_: Reader, service: ServiceDep) -> OfferedModels:
    """The models on offer, the default first. Their parameters stay inside the service."""
    models = service.catalog.models
    return OfferedModels(items=[_offered(model, model is models[0]) for model in models])


def _offered(model: Model, is_default: bool) -> OfferedModel:
    stamped = stamp(model)
    words = [f"{evidence.level(stamped)}.", evidence.meaning(stamped)]
    return OfferedModel(
        **dict(stamped),
        method=model.method,
        description=model.description,
        default=is_default,
        sites=sites_of(model),
        training_people=model.training.people,
        evidence_summary=" ".join([*words, *evidence.model_accuracy(stamped)]),
        prevalence={task: each.prevalence for task, each in model.calibrations.items()},
        epochs=model.epochs,
        warnings=tuple(evidence_notices(model)),
    )
