"""The support vector machine of Cao et al. 2008."""

from eegtriage.base.methods import MethodSpec

METHOD = MethodSpec(
    name="svm",
    title="Support vector machine (SVM)",
    assess=f"{__name__}.assessment:assess",
    presenter=f"{__name__}.report:SvmPresenter",
    model=f"{__name__}.model:SvmModel",
    trainer=f"{__name__}.training:SvmTrainer",
    settings=f"{__name__}.training:SvmSettings",
    takes_postures=True,
)
