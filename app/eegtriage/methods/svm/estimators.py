"""The whole procedure of Cao et al. 2008 as a scikit-learn classifier."""

from typing import Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.binary import validate_binary
from eegtriage.methods.linear import spread
from eegtriage.methods.scored import ScoredClassifier, people_of
from eegtriage.methods.svm.gram import gram_matrix
from eegtriage.methods.svm.ranking import prefilter, rank_by_mrmr, rank_by_t_test
from eegtriage.methods.svm.search import LeaveOneOut

Ranking: TypeAlias = Literal["mrmr", "t_test", "none"]
Kernel: TypeAlias = Literal["gaussian", "linear"]

MAX_FEATURES = 100
"""The paper ranks 92. The wrapper's cost grows with the square."""
PLAIN_PENALTY = 1.0
"""Without selection, nothing is tuned: leave-one-out error is too noisy in a small cohort."""


class SelectingSVM(ScoredClassifier):
    """Prefilter, rank, choose a subset size, eliminate backwards, and fit an SVM on what is left.

    Every choice is made inside `fit`, so cross-validating this estimator is nested. `X` is
    (samples, features), such as `spectral_features` of each posture side by side. `groups` names
    each sample's person, who is then left out whole. With `ranking="none"` it keeps every feature,
    which does better where an effect is spread over many; the defaults here are the paper's.

    Fitting sets `prefiltered_` (the columns left by each stage, as counts), `ranking_`, `errors_`
    (the leave-one-out error of each subset size), `selected_`, `penalty_`, `width_` (None when
    linear), and `left_out_scores_`: the paper's estimate, which is optimistic.
    """

    def __init__(
        self,
        ranking: Ranking = "mrmr",
        kernel: Kernel = "gaussian",
        max_features: int = MAX_FEATURES,
        random_state: int | None = 0,
    ) -> None:
        self.ranking = ranking
        self.kernel = kernel
        self.max_features = max_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self._check_parameters()
        table, positive, self.classes_ = validate_binary(self, X, y)
        self.mean_, self.scale_ = table.mean(axis=0), spread(table)
        z = (table - self.mean_) / self.scale_
        judge = LeaveOneOut(positive, people_of(groups, len(z)))

        self.width_: float | None = None
        if self.ranking == "none":
            self._keep_all(z)
        else:
            self._select(z, positive, judge)
        chosen = z[:, self.selected_]
        gram = gram_matrix(chosen, chosen, self.width_)
        machine = judge.fit(gram, self.penalty_)
        self.support_vectors_ = chosen[machine.support]
        self.dual_coef_, self.intercept_ = machine.coefficients[machine.support], machine.bias
        self.left_out_scores_ = np.where(positive, 1, -1) * judge.margins(gram, self.penalty_)
        return self

    def _keep_all(self, z: FloatArray) -> None:
        """The kernel is scaled to the number of features, as scikit-learn's is."""
        count = z.shape[1]
        self.prefiltered_ = (count, count)
        self.errors_: FloatArray = np.empty(0)
        self.ranking_: IntArray = np.arange(count)
        self.selected_: IntArray = self.ranking_
        self.penalty_ = PLAIN_PENALTY
        if self.kernel == "gaussian":
            self.width_ = count / 2
        else:
            self.penalty_ /= count

    def _select(self, z: FloatArray, positive: BoolArray, judge: LeaveOneOut) -> None:
        apart, significant = prefilter(z, positive)
        self.prefiltered_ = (int(apart.sum()), int(significant.sum()))
        candidates: IntArray = np.flatnonzero(significant)
        if not candidates.size:
            # A fold without a model would drop out of the nested estimate and flatter it.
            candidates = rank_by_t_test(z, positive, 1)
        self.penalty_ = judge.tune_linear(z[:, candidates])

        rank = rank_by_mrmr if self.ranking == "mrmr" else rank_by_t_test
        self.ranking_ = candidates[rank(z[:, candidates], positive, self.max_features)]
        self.errors_ = judge.error_curve(z[:, self.ranking_], self.penalty_)
        subset = self.ranking_[: self.errors_.argmin() + 1]
        rng = np.random.default_rng(self.random_state)
        self.selected_ = subset[judge.eliminate(z[:, subset], self.penalty_, rng)]
        if self.kernel == "gaussian":
            self.penalty_, self.width_ = judge.tune_gaussian(z[:, self.selected_])

    def decision_function(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        table = validate_data(self, X, dtype=np.float64, reset=False)
        chosen = ((table - self.mean_) / self.scale_)[:, self.selected_]
        gram = gram_matrix(chosen, self.support_vectors_, self.width_)
        scores: FloatArray = gram @ self.dual_coef_ + self.intercept_
        return scores

    def _check_parameters(self) -> None:
        for name, allowed in (("ranking", get_args(Ranking)), ("kernel", get_args(Kernel))):
            if getattr(self, name) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {getattr(self, name)!r}.")
        if self.max_features < 1:
            raise ValueError(f"max_features must be 1 or more, not {self.max_features}.")
