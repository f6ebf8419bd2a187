"""From a channel's label to the electrode that it measures and the reference."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt, some_of
from eegtriage.recording.positions import POSITIONS_MM
from eegtriage.recording.source import Channel
from eegtriage.recording.units import parse_unit

LINKED_EARS = "linked_ears"
AVERAGE = "average"
UNSTATED = ""
EAR_PAIRS = (("A1", "A2"), ("M1", "M2"), ("TP9", "TP10"))
EARS = frozenset(ear for pair in EAR_PAIRS for ear in pair)

_ELECTRODES = {name.upper(): name for name in POSITIONS_MM}
_ELECTRODES |= {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCES = {
    **dict.fromkeys(("", "REF", "REFERENCE", "COMMON", "UNKNOWN", "NA"), UNSTATED),
    **dict.fromkeys(("AV", "AVG", "AVE", "AR", "CAR", "AVERAGE", "AVEREF", "AVGREF"), AVERAGE),
    **dict.fromkeys(("LE", "LM", "A12", "M12", "LINKEDEARS", "LINKEDMASTOIDS"), LINKED_EARS),
    **{left + right: LINKED_EARS for pair in EAR_PAIRS for left, right in (pair, pair[::-1])},
}
_LABEL = re.compile(r"(?:(EEG|POL|RAW)[\W_]*)?([A-Z]+\d*)(?:[\W_]+(.*))?", re.DOTALL)
_HIGHEST_NUMBER = {"A": 2, "M": 2, "O": 2, "C": 6, "F": 10, "P": 10, "T": 10}
_LEFT_OUT = "none"


@dataclass(frozen=True)
class Derivation:
    """What a channel measures: an electrode minus a reference."""

    electrode: str
    reference: str
    """An electrode, one of this module's constants, or the file's own name for it."""
    rank: int = 1
    """Of two channels with one derivation the higher wins: mapped, then EEG, then POL, then one
    in a unit that is no voltage."""


def parse_reference(text: str) -> str:
    """Unknown names stay as they are, so that channels which share one can be told apart."""
    words = re.findall(r"[^\W_]+", text.upper().strip().removesuffix("/2"))
    name = "".join(words).removeprefix("EEG")
    if name in _REFERENCES:
        return _REFERENCES[name]
    # An electrode anywhere counts, so that "Fp1-Ref-F7-Ref" and "Fp1-F7-0" stay bipolar.
    electrodes = [_ELECTRODES[word] for word in (*words, name) if word in _ELECTRODES]
    return electrodes[0] if electrodes else name


def is_named(reference: str) -> bool:
    return reference in (LINKED_EARS, AVERAGE) or reference in POSITIONS_MM


def stated_reference(text: str | None) -> str:
    """The reference that a caller gives."""
    reference = parse_reference(text or "")
    # "Between Fz and Cz" must not pass for Fz.
    is_phrase = reference in POSITIONS_MM and len(re.findall(r"\w+", text or "")) > 1
    if reference == UNSTATED or (is_named(reference) and not is_phrase):
        return reference
    raise InputError(
        "unknown_reference",
        f"The reference '{excerpt(text or '')}' is not linked_ears, average or an electrode "
        "such as Cz.",
    )


def described_reference(text: str) -> str:
    """The reference that a sidecar's free text names; UNSTATED where that is not plain."""
    if is_named(reference := parse_reference(text)) and reference not in POSITIONS_MM:
        return reference
    # What follows is about the ground, or about what was done to another copy.
    text = re.split(r"(?i)\b(?:ground|gnd)\b", text[:1000])[0].upper()
    words = re.findall(r"[^\W_]+", text)
    electrodes = {_ELECTRODES[word] for word in words if word in _ELECTRODES}
    electrodes |= {"Cz"} if "VERTEX" in words else set()
    sides = [side for side in ("LEFT", "RIGHT") if side in words]
    is_ear = re.search(r"\b(MASTOID|EAR ?LOBE|EAR)(S?)\b", text)
    if re.search(r"\b(BETWEEN|NEAR|\w+TERIOR|NOT?|CMS|OFFLINE|RE-?REF\w*|[IC]\w+LATERAL)\b", text):
        return UNSTATED
    if electrodes in map(set, EAR_PAIRS):
        return LINKED_EARS
    if is_ear and not electrodes:
        if len(sides) == 1:
            return ("M" if is_ear[1] == "MASTOID" else "A") + ("1" if sides == ["LEFT"] else "2")
        return LINKED_EARS if is_ear[2] or sides or "LINKED" in words else UNSTATED
    if "AVERAGE" in words:
        return AVERAGE if not electrodes else UNSTATED
    return electrodes.pop() if len(electrodes) == 1 else UNSTATED


def parse_channel_map(text: str) -> dict[str, str]:
    """Pairs of NAME=SITE with commas or semicolons between them, or a JSON object."""
    pairs = [pair.rpartition("=")[::2] for pair in filter(str.strip, re.split("[;,]", text))]
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            pairs = json.loads(text, object_pairs_hook=list)
    mapping: dict[str, str] = {}
    for name, site in pairs:
        if not (isinstance(site, str) and name.strip() and site.strip()) or name.strip() in mapping:
            given = f"{name}={site}".removeprefix("=").strip()
            raise InputError(
                "invalid_channel_map",
                "The channel map must name each channel once, as NAME=SITE, not "
                f"'{excerpt(given)}'.",
            )
        mapping[name.strip()] = site.strip()
    return mapping


def map_target(text: str) -> Derivation | None:
    """What a channel map makes of a channel; None leaves it out."""
    derivation = parse_label(text)
    if derivation is None and text.strip().lower() != _LEFT_OUT:
        raise InputError(
            "invalid_channel_map",
            f"channel_map gives '{excerpt(text)}', which is not a 10-20 or 10-10 site.",
        )
    return derivation


def parse_label(label: str) -> Derivation | None:
    text = unicodedata.normalize("NFKC", label).upper().strip(" .\0'\"")
    match = _LABEL.fullmatch(text)
    # Nihon Kohden's "$A1" is the state of a switch, not an ear.
    if not match or "$" in text or match[2] not in _ELECTRODES:
        return None
    rank = 0 if match[1] == "POL" else 1
    return Derivation(_ELECTRODES[match[2]], parse_reference(match[3] or ""), rank)


def electrode_of(label: str) -> str | None:
    derivation = parse_label(label)
    return derivation.electrode if derivation else None


def derive(channels: Sequence[Channel], channel_map: Mapping[str, str]) -> dict[int, Derivation]:
    """The derivation of each channel that has one, by position."""
    banked = _banked([channel.label for channel in channels])
    found = {}
    for index, channel in enumerate(channels):
        if index not in banked and (derivation := parse_label(channel.site or channel.label)):
            reference = derivation.reference or parse_reference(channel.reference)
            rank = -1 if channel.unit and not parse_unit(channel.unit) else derivation.rank
            found[index] = replace(derivation, reference=reference, rank=rank)
    for name, target in channel_map.items():
        index = _find(channels, name)
        before = found.pop(index, None)
        if (mapped := map_target(target)) is None:
            continue
        # Renaming Fp1-F7 to Fp1 does not undo its reference.
        kept = before.reference if before else parse_reference(channels[index].reference)
        found[index] = Derivation(mapped.electrode, mapped.reference or kept, rank=2)
    return found


def list_labels(channels: Sequence[Channel], most: int = 12) -> str:
    return some_of([excerpt(channel.label) for channel in channels], most) or "none"


def _find(channels: Sequence[Channel], name: str) -> int:
    """The channel that a map names by its label, or as #1 for the first."""

    def plain(label: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", label).casefold().split())

    # A column is headed "Ch1 (uV)", and its channel is labelled "Ch1".
    matches = [
        index
        for index, channel in enumerate(channels)
        if plain(name) in (plain(channel.label), f"#{index + 1}")
        or (channel.unit and plain(name) == plain(f"{channel.label} ({channel.unit})"))
    ]
    if len(matches) == 1:
        return matches[0]
    problem = (
        f"{len(matches)} channels have that label. Name one by its position, as #{matches[0] + 1}"
        if matches
        else f"the file has no such channel. It has: {list_labels(channels)}"
    )
    message = f"channel_map names '{excerpt(name)}', but {problem}."
    raise InputError("invalid_channel_map", message)


def _banked(labels: Sequence[str]) -> set[int]:
    """Channels numbered by amplifier bank, as A1..A16 or F1..F16, which only look like sites."""
    banks: dict[str, dict[int, int]] = defaultdict(dict)
    for index, label in enumerate(labels):
        match = _LABEL.fullmatch(label.upper().strip())
        if match and (numbered := re.fullmatch(r"([AMOCFPT])(\d{1,3})", match[2])):
            banks[numbered[1]][index] = int(numbered[2])
    return {
        index
        for letter, numbers in banks.items()
        if set(range(1, _HIGHEST_NUMBER[letter] + 2)) <= set(numbers.values())
        for index in numbers
    }
