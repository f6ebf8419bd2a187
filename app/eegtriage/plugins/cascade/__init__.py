"""The cascade of Prichep et al. 2012.

It is the product's own flow, so its model, assessment and training live in the core packages.
"""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="cascade",
    title="Discriminant cascade",
    assess=f"{__name__}.assessment:assess",
    presenter=f"{__name__}.report:CascadePresenter",
    model="eegtriage.model.cascade:CascadeModel",
    trainer="eegtriage.training.cascade:CascadeTrainer",
    settings="eegtriage.training.cascade:CascadeSettings",
    has_norms=True,
)
