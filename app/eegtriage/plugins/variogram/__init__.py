"""The spatio-temporal variogram, as a classifier of its own."""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="variogram",
    title="Variogram",
    assess=f"{__name__}.assessment:assess",
    presenter=f"{__name__}.report:VariogramPresenter",
    model=f"{__name__}.model:VariogramModel",
    trainer=f"{__name__}.training:VariogramTrainer",
    settings=f"{__name__}.training:VariogramSettings",
    borrows="variogram",
)
