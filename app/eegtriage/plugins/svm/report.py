"""The SVM in the report."""

from eegtriage.report.presenter import Presenter


class SvmPresenter(Presenter):
    score_name = "Decision value"
