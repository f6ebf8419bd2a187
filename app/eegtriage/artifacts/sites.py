"""Where electrodes lie, and the differences between them, which no reference can reach."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray

Side: TypeAlias = Literal["left", "right"]

FOREHEAD: dict[Side, tuple[str, str]] = {"left": ("Fp1", "F7"), "right": ("Fp2", "F8")}
MOST_EXAMINED = 5
SHARED_SHARE = 0.78
"""The smallest site over the largest. The brain's waves fall off further across the forehead."""


def side_of(sites: Iterable[str]) -> Side | None:
    """The side that all of these lie on, the midline aside. Odd numbers are on the left."""
    odd = {int(site[-1]) % 2 for site in sites if site[-1].isdigit()}
    return None if len(odd) != 1 else "left" if odd == {1} else "right"


def examined_rows(sites: Sequence[str]) -> list[int]:
    """The forehead's rows; in a montage without it, up to five that are spread over the list."""
    wanted = (*FOREHEAD["left"], *FOREHEAD["right"], "AFz" if "AFz" in sites else "Fz")
    rows = [row for row, site in enumerate(sites) if site in wanted]
    if len(rows) > MOST_EXAMINED // 2:
        return rows
    return list(range(0, len(sites), 1 + (len(sites) - 1) // MOST_EXAMINED or 1))


def differences(count: int) -> FloatArray:
    """Weights (pairs, sites) for every bipolar derivation. A lone site stands for itself."""
    sites = np.eye(count, dtype=np.float32)
    return np.array([a - b for a, b in combinations(sites, 2)]) if count > 1 else sites


def field_of(waves_uv: FloatArray) -> FloatArray:
    """Each row's signed share of the largest row's waves."""
    largest = waves_uv[np.square(waves_uv).sum(axis=1).argmax()]
    field: FloatArray = waves_uv @ largest / max(largest @ largest, 1e-9)
    return field


def is_shared(waves_uv: FloatArray) -> BoolArray:
    """Whether (sites, ..., samples) is as large at every site, as the reference's noise is."""
    mean_uv = waves_uv.mean(axis=0)
    sizes = (waves_uv * (mean_uv - mean_uv.mean(axis=-1, keepdims=True))).sum(axis=-1)
    return np.asarray((sizes.min(axis=0) > SHARED_SHARE * sizes.max(axis=0)) & (len(waves_uv) > 2))
