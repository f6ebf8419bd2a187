"""Which differences of sites a reader sees. Left comes before right."""

from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.service.viewing.copies import Layout

Montage: TypeAlias = Literal["referential", "bipolar", "transverse", "average", "scored"]

_SIDES = (
    *("Fp1", "Fp2", "F7", "F8", "F3", "F4", "T7", "T8", "C3", "C4", "P7", "P8", "P3", "P4"),
    *("O1", "O2", "AFz", "Fz", "Cz", "Pz"),
)
_CHAINS = {
    "bipolar": (
        *("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"),
    ),
    "transverse": (
        *("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"),
    ),
}
_FOREHEAD_CHAINS = ("Fp1 F7", "Fp2 F8", "Fp1 AFz", "Fp2 AFz", "Fp1 Fz", "Fp2 Fz")
"""Where the long chains break off after one link."""
_FEWEST_LINKS = 4


class Derivations(NamedTuple):
    labels: list[str]
    weights: FloatArray
    """Shape (labels, sites)."""


def on_offer(layout: Layout) -> list[Montage]:
    return [montage for montage in get_args(Montage) if derive(layout, montage).labels]


def derive(layout: Layout, montage: Montage) -> Derivations:
    """Without labels where the recording lacks the sites for it."""
    unit = dict(zip(layout.sites, np.eye(len(layout.sites)), strict=True))
    ordered = sorted(unit, key=lambda site: _SIDES.index(site) if site in _SIDES else len(_SIDES))
    if montage in _CHAINS:
        links = _links(_CHAINS[montage], layout)
        if montage == "bipolar" and len(links) < _FEWEST_LINKS:
            links = list(dict.fromkeys(links + _links(_FOREHEAD_CHAINS, layout)))
        rows = {f"{a}-{b}": unit[a] - unit[b] for a, b in links}
    elif montage == "average":
        rows = {f"{site}-avg": unit[site] - 1 / len(unit) for site in ordered if len(unit) > 2}
    else:
        shown = layout.scored_sites if montage == "scored" else ordered
        rows = {site: unit[site] for site in ordered if site in shown}
    return Derivations(list(rows), np.array(list(rows.values())))


def _links(chains: tuple[str, ...], layout: Layout) -> list[tuple[str, str]]:
    pairs = (pair for chain in chains for pair in pairwise(chain.split()))
    return [pair for pair in pairs if set(pair) <= set(layout.sites)]
