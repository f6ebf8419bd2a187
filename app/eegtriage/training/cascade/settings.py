"""The `[cascade]` table of the settings file."""

from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field

from eegtriage.base.values import Frozen

Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
OpenShare: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
View: TypeAlias = Literal["quadratic", "linear", "spectral", "slowing"]


class ReductionSettings(Frozen):
    """The limits of the data reduction rules. The defaults are the paper's."""

    max_variability: float = Field(default=1.8, gt=0)
    separability_alpha: float = Field(default=0.15, gt=0, le=1)
    homogeneity_alpha: float = Field(default=0.05, ge=0, lt=1)
    max_normal_mean: float = Field(default=1.0, gt=0)
    min_mean_difference: float = 0.01


class GeneticSettings(Frozen):
    """The paper's parameters. It gives no figure for the size penalty."""

    population: int = Field(default=50, ge=2)
    generations: int = Field(default=50, ge=1)
    crossover: Share = 0.6
    mutation: Share = 0.003
    size_penalty: Share = 0.005
    """The AUC lost for each feature more or fewer than `base_features`."""
    base_features: int | None = Field(default=None, ge=1)
    """The cap, unless given."""


class CascadeSettings(Frozen):
    folds: int = Field(default=10, ge=5, le=20)
    """The folds of the nested evaluation. With fewer than five, a fit would lose half its data."""

    portable_only: bool = False
    """Use only features that carry across amplifiers, and normalise the variogram's surface."""
    reference_free: bool = False
    """Use only bipolar derivations, so that the reference and its noise do not matter."""
    exclude: tuple[str, ...] = ()
    """Patterns such as `coherence.*`, for features to exclude beyond the Delta1 band."""
    reduction: ReductionSettings = ReductionSettings()

    search: Literal["forward", "genetic"] = "forward"
    beam: int = Field(default=5, ge=1)
    """The k of SFPxk."""
    genetic: GeneticSettings = GeneticSettings()
    climb_sweeps: int = Field(default=5, ge=0)
    """The swaps that mRMHC tries, for each feature in the pool."""
    max_features: int | None = Field(default=None, ge=1)
    """Lowers the N(N+3)/4 cap."""
    max_correlation: float = Field(default=0.95, gt=0, le=1)

    shrinkage: Share = 0.1
    """How far each covariance moves towards the identity. The paper uses 0."""
    members: int = Field(default=16, ge=1)
    """The number of selected discriminants that are averaged. The paper uses 1."""
    views: tuple[View, ...] | None = Field(default=None, min_length=1)
    """What a score may be made of. The default is all, or with one member the quadratic alone."""

    structural_sensitivity: OpenShare = 0.95
    functional_sensitivity: OpenShare = 0.80
    structural_prevalence: OpenShare | None = None
    """The share of category 3 that probabilities assume. The default is the cohort's."""
    functional_prevalence: OpenShare | None = None
    """The same for categories 2 and 3 together."""

    def uses(self, view: View) -> bool:
        return view in (self.views or (get_args(View) if self.members > 1 else ("quadratic",)))
