"""PROCESS: a regression on the distances of epochs from reference epochs."""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="process",
    title="PROCESS",
    assess=f"{__name__}.assessment:assess",
    presenter=f"{__name__}.report:ProcessPresenter",
    model=f"{__name__}.model:ProcessModel",
    trainer=f"{__name__}.training:ProcessTrainer",
    settings=f"{__name__}.training:ProcessSettings",
)
