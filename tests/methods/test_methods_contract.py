"""Every estimator in `eegtriage.methods` against the checks that `check_estimator` runs."""

import numpy as np
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_array

from eegtriage import methods


class OneChannelSurfaces(methods.VariogramSurfaces):
    """The checks make only tables, so each row is given as a person with one channel."""

    def transform(self, X):
        return super().transform(check_array(X)[:, None])

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


ESTIMATORS = [
    methods.QDF(),
    methods.ForwardSelector(),
    methods.GeneticSelector(population=6, generations=2),
    methods.SelectingSVM(kernel="linear"),
    methods.SelectingSVM("none"),
    methods.Process(n_references=10),
    methods.VariogramClassifier(),
    methods.VariogramClassifier("l2"),
    # The checks' tables have 10 to 300 rows, so the windows are two samples long.
    methods.DiffusionComponents(rate_hz=2),
    OneChannelSurfaces(np.zeros((1, 3)), max_lag=0),
]


def cannot_apply(estimator):
    """By check, the reason."""
    if isinstance(estimator, methods.VariogramSurfaces):
        no_width = "People may differ in length, so there is no number of features."
        no_fit = "`fit` learns nothing and reads nothing: `transform` checks the input."
        return dict.fromkeys(
            ("check_n_features_in", "check_n_features_in_after_fitting"), no_width
        ) | dict.fromkeys(
            (
                *("check_complex_data", "check_dtype_object", "check_estimator_sparse_tag"),
                *("check_estimators_empty_data_messages", "check_estimators_nan_inf"),
                "check_fit1d",
            ),
            no_fit,
        )
    if isinstance(estimator, methods.VariogramClassifier) and estimator.measure == "proposed":
        return {
            "check_classifiers_train": "Its classes differ in sign. A surface is never negative, "
            "and the measure compares sizes."
        }
    return {}


@parametrize_with_checks(ESTIMATORS, expected_failed_checks=cannot_apply, xfail_strict=True)
def test_scikit_learn_contract(estimator, check):
    check(estimator)


def test_no_public_estimator_is_left_unchecked():
    public = [getattr(methods, name) for name in methods.__all__ if name[0].isupper()]
    assert [kind for kind in public if not any(isinstance(e, kind) for e in ESTIMATORS)] == []
