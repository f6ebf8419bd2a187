"""What a feature is: a measure of one family, in a band, at a place."""

from collections.abc import Callable
from dataclasses import dataclass

from eegtriage.base.values import FloatArray
from eegtriage.features.bands import Band
from eegtriage.features.montage import Place
from eegtriage.features.spectra import Epochs


@dataclass(frozen=True)
class Feature:
    name: str
    """`family.band.place`, or `family.place` for a measure of the whole signal."""
    family: str
    band: str | None
    sites: tuple[str, ...]
    description: str
    """In clinical words."""
    portable: bool
    """Whether it carries across amplifiers: their gain, filters and reference."""


@dataclass(frozen=True)
class Family:
    """One measure, taken in each of its bands at each of its places."""

    name: str
    words: str
    """The measure in clinical words; `{band}` stands for the band's."""
    measure: Callable[[Epochs], FloatArray]
    """Gives the shape (bands, places), or (places,), after the normalising transform."""
    places: tuple[Place, ...]
    bands: tuple[Band, ...] | tuple[None] = (None,)
    portable: bool = False

    def feature(self, band: Band | None, place: Place) -> Feature:
        words = f"{self.words.format(band=band and band.words)} {place.words}"
        return Feature(
            name=".".join([self.name, *([band.name] if band else []), place.name]),
            family=self.name,
            band=band.name if band else None,
            sites=place.sites,
            description=words[0].upper() + words[1:],
            portable=self.portable and (band is None or band.portable),
        )
