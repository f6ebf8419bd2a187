"""The other parts of a recording that lies on the user's own disk."""

from contextlib import suppress
from pathlib import Path

from eegtriage.recording.bids_names import local_sidecars
from eegtriage.recording.formats import FORMATS
from eegtriage.recording.formats.format import Format, Part


def local_parts(path: Path | str) -> list[Path]:
    """The file, its siblings of the same name, and its BIDS sidecars.

    What the file itself names is never used. Of a folder that is one recording, its files.
    """
    path = Path(path)
    if inside := folder_parts(path):
        return inside
    # Formats share endings, such as .eeg and .dat. The one whose header is there has the file.
    offers = [offer for format in FORMATS if (offer := _siblings(path, format))]
    _, parts = max(offers, key=lambda offer: offer[0], default=(False, [path]))
    if path.suffix.lower() == ".fif":
        while (split := _next_split(path, len(parts))).is_file():
            parts.append(split)
    return [*parts, *local_sidecars(path)]


def folder_parts(path: Path) -> list[Path]:
    """The files of a folder that is one recording, as an MFF is; none for any other path."""
    if path.suffix.lower() != ".mff" or not path.is_dir():
        return []
    files = (file for file in path.iterdir() if file.suffix.lower() in (".xml", ".bin"))
    return sorted(file for file in files if not file.name.startswith("."))


def _siblings(path: Path, format: Format) -> tuple[bool, list[Path]] | None:
    """Whether the leading part's content fits, and the parts; None if there is no such part."""
    endings = [e for role in format.roles for e in role.endings if e[0] == "." and _ends(path, e)]
    if len(format.roles) == 1 or not endings:
        return None
    stem = path.name[: -max(map(len, endings))]
    by_role = [
        [path]
        if any(path.name.lower() == (stem + ending).lower() for ending in role.endings)
        else [
            sibling
            for ending in role.endings
            for spelling in (ending, ending.lower(), ending.upper())
            if (sibling := path.with_name(stem + spelling)).is_file()
        ][:1]
        for role in format.roles
    ]
    if not by_role[0]:
        return None
    fits = False
    with suppress(OSError):
        fits = bool((test := format.roles[0].fits) and test(Part(by_role[0][0])))
    return fits, list(dict.fromkeys([path, *(part for found in by_role for part in found)]))


def _ends(path: Path, ending: str) -> bool:
    return path.name.lower().endswith(ending.lower())


def _next_split(first: Path, number: int) -> Path:
    if "_split-01_" in first.name:
        return first.with_name(first.name.replace("_split-01_", f"_split-{number + 1:02}_"))
    return first.with_stem(f"{first.stem}-{number}")
