"""Labelled public EEG, by person."""

import csv
from collections.abc import Iterator, Sequence

from benchmarks.public_data import DATA
from eegtriage.recording import FRONTAL_SITES, Recording, read_recording


def subjects(folder: str) -> list[dict[str, str]]:
    with (DATA / folder / "subjects.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def alzheimer(sites: Sequence[str] = FRONTAL_SITES) -> Iterator[tuple[str, bool, float, Recording]]:
    """Patients and controls of ds004504 (Miltiadous et al. 2023): name, disease, age and EEG."""
    for row in subjects("ds004504"):
        if row["group"] in ("alzheimer", "control"):
            recording = read_recording(DATA / "ds004504" / row["file"], sites=sites)
            yield row["file"], row["group"] == "alzheimer", float(row["age"]), recording
