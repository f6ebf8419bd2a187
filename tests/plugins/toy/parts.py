from typing import Literal

import numpy as np

from eegtriage.artifacts import clean
from eegtriage.assessment.outcome import inconclusive
from eegtriage.assessment.two_class import classify
from eegtriage.model.two_class import Sites, TwoClassModel
from eegtriage.recording import FRONTAL_SITES
from eegtriage.report.presenter import Presenter
from eegtriage.training.two_class import Fit, Measured, TwoClassSettings, TwoClassTrainer


def slowness(cleaning):
    return np.log(
        cleaning.epochs_uv.std(axis=(0, 2)) / np.diff(cleaning.epochs_uv).std(axis=(0, 2))
    )


class ToyModel(TwoClassModel):
    method: Literal["toy"] = "toy"
    middle: float

    def score(self, measured):
        return float(measured.mean() - self.middle)

    @staticmethod
    def profile(measured):
        return measured


def assess(job):
    cleaning = clean(job.recording, min_epochs=job.min_epochs)
    if not cleaning.usable:
        return inconclusive("toy", job.recording, cleaning, job.model)
    return classify("toy", job.recording, cleaning, job.model, slowness(cleaning))


class ToySettings(TwoClassSettings):
    sites: Sites = FRONTAL_SITES


class ToyTrainer(TwoClassTrainer):
    model_type = ToyModel
    cache_key = "toy"

    @classmethod
    def for_model(cls, model):
        return cls(ToySettings(sites=model.sites))

    def measure(self, recording, cleaning):
        return Measured(slowness(cleaning))

    def fit(self, cases, seed):
        sizes = np.mean(cases.measured, axis=1)
        return Fit({"middle": (sizes[cases.injured].mean() + sizes[~cases.injured].mean()) / 2})


class ToyPresenter(Presenter):
    score_name = "Excess slowness"

    def summary(self, result):
        if result.classification is not None:
            yield "Slowness", f"{result.classification.score:+.1f}"
