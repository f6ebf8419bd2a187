"""A result's features, by name."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from eegtriage.base.values import FloatArray, Frozen

if TYPE_CHECKING:
    import pandas as pd


class FeatureValue(Frozen):
    value: float
    """After the feature's normalising transform."""
    z: float


class FeatureTable(Mapping[str, FeatureValue]):
    """Makes a record only when asked: most results are stored without a look at any."""

    def __init__(self, names: Sequence[str], numbers: FloatArray) -> None:
        self.names = tuple(names)
        self.numbers = numbers
        """Shape (names, 2): the value, then the z-score."""

    @cached_property
    def _rows(self) -> dict[str, list[float]]:
        return dict(zip(self.names, self.numbers.tolist(), strict=True))

    def __getitem__(self, name: str) -> FeatureValue:
        value, z = self._rows[name]
        return FeatureValue(value=value, z=z)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def feature_frame(features: Mapping[str, FeatureValue]) -> "pd.DataFrame":
    """A row for each feature, indexed by its name. A measure of the whole signal has no band."""
    import pandas as pd

    rows = []
    for name, each in features.items():
        family, *band, derivation = name.split(".")
        rows.append((family, derivation, band[0] if band else None, each.value, each.z))
    kinds = {"family": "str", "derivation": "str", "band": "str", "value": float, "z": float}
    index = pd.Index(list(features), name="feature", dtype="str")
    return pd.DataFrame(rows, index, list(kinds)).astype(kinds)
