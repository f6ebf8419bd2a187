"""Display copies on this machine's disk, from which any window is a single short read.

They are patient data. They live in the scratch folder, whose sweep takes those that nobody has
looked at for a while, and they go with their recording.
"""

import hashlib
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from eegtriage.base.values import FloatArray, Frozen
from eegtriage.service.assessments.views import Row, request_of
from eegtriage.service.context import Service
from eegtriage.service.storage.folders import SCRATCH_PREFIX
from eegtriage.service.storage.tables import recordings
from eegtriage.version import VERSION

LAYOUT, SAMPLES, SURVEY = "layout.json", "samples", "survey.json"
SAMPLE = np.dtype("<f2")
"""Microvolts to one part in 2,000, which is finer than any screen."""
MAX_BYTES = 4 * 2**30
"""Of all copies. Eight hours of 19 sites take 0.2 GB."""
_PREFIX = f"{SCRATCH_PREFIX}view_"


class Run(Frozen):
    """A stretch without a gap, in samples."""

    start: int
    """From the recording's second 0."""
    stored_at: int
    length: int


class Layout(Frozen):
    sites: tuple[str, ...]
    scored_sites: tuple[str, ...]
    rate_hz: float
    runs: tuple[Run, ...]


def folder_of(service: Service, row: Row, file: int) -> Path:
    """Assessments that read a recording alike share one."""
    how = f"{VERSION} {file} {row.model_sha256} {request_of(row).read.model_dump_json()}"
    key = hashlib.sha256(how.encode()).hexdigest()[:16]
    return service.settings.scratch_dir / f"{_PREFIX}{row.recording_id}_{key}"


def open_layout(folder: Path) -> Layout:
    """Raises FileNotFoundError where there is no copy, or no longer one."""
    os.utime(folder)
    return Layout.model_validate_json((folder / LAYOUT).read_bytes())


def read(folder: Path, layout: Layout, run: Run, start: int, stop: int) -> FloatArray:
    """Shape (sites, samples). `start` and `stop` count from second 0, and lie within the run."""
    width = len(layout.sites)
    offset = (run.stored_at + start - run.start) * width * SAMPLE.itemsize
    frames = np.fromfile(folder / SAMPLES, SAMPLE, (stop - start) * width, offset=offset)
    return frames.reshape(-1, width).T.astype(np.float64)


def sweep(service: Service) -> None:
    """Remove the copies of deleted recordings, then the longest unused beyond the allowance."""
    folders = {f: f.name.split("_")[1] for f in service.settings.scratch_dir.glob(f"{_PREFIX}*")}
    if not folders:
        return
    query = sa.select(recordings.c.id).where(recordings.c.id.in_(set(folders.values())))
    with service.database.read() as connection:
        stored = set(connection.scalars(query))
    kept = []
    for folder, recording_id in folders.items():
        with suppress(FileNotFoundError):
            if recording_id in stored:
                kept.append((folder.stat().st_mtime, (folder / SAMPLES).stat().st_size, folder))
                continue
        shutil.rmtree(folder, ignore_errors=True)
    total_bytes = 0
    for _, size_bytes, folder in sorted(kept, reverse=True):
        total_bytes += size_bytes
        if total_bytes > MAX_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
