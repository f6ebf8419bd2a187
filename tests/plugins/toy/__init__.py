"""A sixth method, in one package: it tells the classes apart by how slow the signal is."""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="toy",
    title="Toy slowness",
    assess=f"{__name__}.parts:assess",
    presenter=f"{__name__}.parts:ToyPresenter",
    model=f"{__name__}.parts:ToyModel",
    trainer=f"{__name__}.parts:ToyTrainer",
    settings=f"{__name__}.parts:ToySettings",
)
