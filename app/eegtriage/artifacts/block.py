"""What detectors and screens are given: some minutes of signal, with the steps that they share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from eegtriage.artifacts.bands import Bands
from eegtriage.artifacts.frames import frame_power, moving_mean
from eegtriage.base.values import BoolArray, FloatArray

Shared = TypeVar("Shared")


@dataclass(frozen=True, eq=False)
class Level:
    """The strength of one band."""

    power: FloatArray
    """Of each frame, (sites, frames), in square microvolts."""
    rms_uv: FloatArray
    """Over the second around each frame."""

    @classmethod
    def of(cls, band_uv: FloatArray) -> "Level":
        power = frame_power(band_uv)
        return cls(power, np.sqrt(moving_mean(power, 5)))


@dataclass(frozen=True, eq=False)
class Known:
    """What is known of a block before it is examined."""

    flat: BoolArray
    """Where an electrode as recorded gave no signal, (sites, frames)."""
    clipped: BoolArray
    is_dead: BoolArray
    """For each site."""
    at_rest: BoolArray
    """The frames that the file does not mark as sleep, hyperventilation or another state."""


class Block:
    def __init__(self, sites: tuple[str, ...], bands: Bands, known: Known) -> None:
        self.sites = sites
        self.bands = bands
        self.known = known
        self.whole = Level.of(bands.whole)
        self.wave = Level.of(bands.wave)
        self.alpha = Level.of(bands.alpha)
        self.beta = Level.of(bands.beta)
        self.gamma = Level.of(bands.gamma)
        self._kept: dict[object, Any] = {}

    def once(self, step: Callable[["Block"], Shared]) -> Shared:
        """A step that several checks share, computed for the first that asks."""
        if step not in self._kept:
            self._kept[step] = step(self)
        kept: Shared = self._kept[step]
        return kept

    def rows(self, *sites: str) -> list[int]:
        """The rows of these sites, or none if any is missing."""
        return [self.sites.index(s) for s in sites] if set(sites) <= set(self.sites) else []

    def unmarked(self) -> BoolArray:
        return np.zeros(self.whole.power.shape, bool)
