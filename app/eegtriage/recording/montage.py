"""Which channels give the wanted sites, and the sums that refer them to linked ears."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.base.values import Notice
from eegtriage.recording import labels
from eegtriage.recording.labels import EAR_PAIRS, EARS, LINKED_EARS, UNSTATED, Derivation
from eegtriage.recording.positions import POSITIONS_MM
from eegtriage.recording.source import Channel
from eegtriage.recording.types import ReadOptions

SAME_SIDE_EARS = "same_side_ears"
UNKNOWN = "unknown"
_SCALP = tuple(site for site in POSITIONS_MM if site not in EARS)
_FEWEST_SHARING = 3
"""A bipolar chain uses an electrode twice at most; more channels make it a common reference."""

Weights: TypeAlias = dict[int, float]
"""A sum of channels, by position in the file."""


@dataclass(frozen=True)
class Montage:
    weights: dict[str, Weights]
    """For each site, in the wanted order."""
    electrodes: dict[int, str]
    """The site or ear that each needed channel stands for. The ears come last."""
    ears: tuple[str, ...]
    reference: str
    rereferenced: bool
    reference_unnamed: bool
    """Whether the channels themselves do not say what they were recorded against."""
    notices: tuple[Notice, ...]
    may_be_flat: frozenset[str]
    """Ears that read zero when they are joined to serve as the recorded reference."""


def plan_montage(
    channels: Sequence[Channel], sites: Sequence[str] | None, options: ReadOptions
) -> Montage:
    found = labels.derive(channels, options.channel_map)
    stated = labels.stated_reference(options.reference)
    notices = _contradiction(found, stated)
    ears_checked = stated == LINKED_EARS and all(d.reference != stated for d in found.values())
    wiring = _Wiring(channels, {i: _restate(d, stated) for i, d in found.items()}, ears_checked)
    picks = wiring.pick(sites)
    shifts = {site: wiring.to_linked_ears(pick.reference) for site, pick in picks.items()}
    linked = all(shift is not None for shift in shifts.values())

    weights: dict[str, Weights] = {}
    electrodes: dict[int, str] = {}
    for site, pick in picks.items():
        weights[site] = dict(shifts[site] or {}) if linked else {}
        if pick.electrode != pick.reference:
            index = wiring.position(pick.electrode, pick.reference)
            weights[site][index] = weights[site].get(index, 0) + 1
            electrodes[index] = site
        if pick.electrode != site:
            message = "The recording has no AFz, so Fz, about 3.5 cm behind it, stands in."
            notices.append(Notice(code="fz_for_afz", message=message))
    ears = {i: found[i].electrode for row in weights.values() for i in row if i not in electrodes}
    reference = LINKED_EARS if linked else _name({pick.reference for pick in picks.values()})
    return Montage(
        weights=weights,
        electrodes=electrodes | ears,
        ears=tuple(ears.values()),
        reference=reference,
        rereferenced=linked and any(shifts.values()),
        reference_unnamed=not any(labels.is_named(found[i].reference) for i in electrodes),
        notices=(*notices, *_reference_notice(reference)),
        may_be_flat=frozenset(ears.values() if ears_checked else ()),
    )


class _Wiring:
    """The file's channels, looked up by what they measure."""

    def __init__(
        self, channels: Sequence[Channel], found: Mapping[int, Derivation], ears_checked: bool
    ) -> None:
        self._channels = channels
        self._found = found
        # Linked ears on the caller's word alone: subtracting the ears' mean costs nothing if
        # that is true, and mends it if not.
        self._ears_checked = ears_checked
        self._positions: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, derivation in found.items():
            self._positions[derivation.electrode, derivation.reference].append(index)

    def position(self, electrode: str, reference: str) -> int:
        rivals = self._positions[electrode, reference]
        top = max(self._found[index].rank for index in rivals)
        first, *others = (index for index in rivals if self._found[index].rank == top)
        if others:
            raise InputError(
                "duplicate_channel",
                f"Channels #{first + 1} and #{others[0] + 1} are both {electrode}. Choose one "
                f"with channel_map, as #{first + 1}={electrode}.",
            )
        return first

    def to_linked_ears(self, reference: str) -> Weights | None:
        """The reference minus the ears' mean, or None if the file cannot give it."""
        if reference == LINKED_EARS and not self._ears_checked:
            return {}
        for pair in EAR_PAIRS:
            others = [ear for ear in pair if ear != reference]
            if all(self._has(ear, reference) or self._has(reference, ear) for ear in others):
                return dict(
                    (self.position(ear, reference), -0.5)
                    if self._has(ear, reference)
                    else (self.position(reference, ear), 0.5)
                    for ear in others
                )
        return {} if reference == LINKED_EARS else None

    def pick(self, sites: Sequence[str] | None) -> dict[str, Derivation]:
        """A derivation for each site, all against one reference or against the ears."""
        offers = [self._offer(family, sites) for family in self._families()]
        best = max(offers, key=len, default={})
        if not best or (sites is not None and len(best) < len(sites)):
            raise self._refusal([site for site in sites or () if site not in best])
        return best

    def _has(self, electrode: str, reference: str) -> bool:
        return (electrode, reference) in self._positions

    def _families(self) -> list[tuple[str, ...]]:
        """Sets of references that may be used together, the most useful first."""
        users = Counter(reference for _, reference in self._positions)
        fewest = min(_FEWEST_SHARING, len(self._positions))
        common = [name for name, count in users.items() if name not in _SCALP or count >= fewest]
        common.sort(key=lambda name: (self.to_linked_ears(name) is None, name != UNSTATED))
        convertible = tuple(name for name in common if self.to_linked_ears(name) is not None)
        alone = [(name,) for name in common]
        return [*alone[: len(convertible)], convertible, *alone[len(convertible) :], *EAR_PAIRS]

    def _offer(self, family: tuple[str, ...], sites: Sequence[str] | None) -> dict[str, Derivation]:
        offer = {}
        for site in _SCALP if sites is None else sites:
            stand_in = sites is not None and site == "AFz" and "Fz" not in sites
            candidates = [
                Derivation(electrode, reference)
                for electrode in ((site, "Fz") if stand_in else (site,))
                for reference in family
                # The reference electrode has no channel, but the ears give its signal.
                if (self.to_linked_ears(reference) if electrode == reference else None)
                or (electrode != reference and self._has(electrode, reference))
            ]
            if candidates:
                offer[site] = candidates[0]
        return offer

    def _refusal(self, missing: Sequence[str]) -> InputError:
        wanted = {*missing, *(["Fz"] if "AFz" in missing else [])} or set(_SCALP)
        near = {i: d for i, d in self._found.items() if d.electrode in wanted}
        for index, derivation in near.items():
            if derivation.reference in _SCALP and derivation.reference != derivation.electrode:
                return InputError(
                    "bipolar_montage",
                    f"The recording is bipolar: '{excerpt(self._channels[index].label)}' is the "
                    "difference of two scalp sites. Export it with a common reference.",
                )
        if others := [i for i, d in near.items() if d.electrode != d.reference]:
            return InputError(
                "mixed_references",
                f"'{excerpt(self._channels[others[0]].label)}' has another reference than the "
                "other sites. Export the recording with a common reference.",
            )
        names = ", ".join("AFz (or Fz)" if site == "AFz" else site for site in missing)
        return InputError(
            "missing_sites",
            f"The recording lacks {names or '10-20 sites'}. Its channels are: "
            f"{labels.list_labels(self._channels)}. If the sites go by other names, give a "
            "channel_map.",
        )


def _restate(derivation: Derivation, stated: str) -> Derivation:
    """The caller's reference fills in where the file names none that we know."""
    if stated and not labels.is_named(derivation.reference):
        return replace(derivation, reference=stated)
    return derivation


def _contradiction(found: Mapping[int, Derivation], stated: str) -> list[Notice]:
    own = {d.reference for d in found.values() if d.electrode not in EARS}
    if not stated or not own or stated in own or not all(map(labels.is_named, own)):
        return []
    message = f"The reference {stated} was stated, but the channels name their own, which was used."
    return [Notice(code="reference_ignored", message=message)]


def _name(references: set[str]) -> str:
    if len(references) > 1:
        return SAME_SIDE_EARS if references <= EARS else UNKNOWN
    (reference,) = references
    return reference if labels.is_named(reference) else UNKNOWN


def _reference_notice(reference: str) -> list[Notice]:
    if reference == LINKED_EARS:
        return []
    if reference == UNKNOWN:
        message = (
            "The file does not say what the reference was, and lacks the two ear channels, so it "
            "was taken as recorded. The method assumes linked ears: give the reference if you "
            "know it."
        )
        return [Notice(code="unknown_reference", message=message)]
    message = (
        f"The reference is {reference.replace('_', ' ')}, and the file lacks the ear channels to "
        "change it, so it was taken as recorded. The method assumes linked ears, and another "
        "reference shifts the features."
    )
    return [Notice(code="other_reference", message=message)]
