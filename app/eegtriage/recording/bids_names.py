"""What BIDS file names say: their entities, and which sidecars belong to a recording."""

from pathlib import Path
from typing import Protocol

SUFFIXES = ("eeg.json", "channels.tsv", "events.tsv", "events.json")


class Named(Protocol):
    @property
    def name(self) -> str: ...


def entities(name: str) -> dict[str, str]:
    """`sub-01_task-rest_eeg.edf` has sub and task."""
    pairs = (part.partition("-") for part in name.split("_")[:-1])
    return {key: label for key, _, label in pairs}


def applies(sidecar: Named, recording: Named) -> bool:
    return entities(sidecar.name).items() <= entities(recording.name).items()


def local_sidecars(file: Path) -> list[Path]:
    """Those beside the file and, in a BIDS folder, above it; the most general first."""
    if "_eeg." not in file.name or file.suffix == ".json":
        return []
    folders = [file.parent]
    for folder in file.absolute().parents[:3]:
        if folder.name != "eeg" and not folder.name.startswith(("ses-", "sub-")):
            break
        folders.insert(0, folder.parent)
    return [
        path
        for folder in folders
        for suffix in SUFFIXES
        for path in sorted(folder.glob(f"*{suffix}"))
        if path.name.split("_")[-1] == suffix and applies(path, file) and path.is_file()
    ]
