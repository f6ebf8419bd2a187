"""The diffusion components of Duncan et al. 2018, as a screen."""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="diffusion",
    title="Diffusion screen",
    assess=f"{__name__}.assessment:assess",
    presenter=f"{__name__}.report:DiffusionPresenter",
    uses_epochs=False,
)
