"""Making a display copy. It reads the whole recording, so it runs where reports are drawn."""

import math
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from eegtriage.assessment.dispatch import sites_of
from eegtriage.assessment.files import takes_postures
from eegtriage.base.errors import InputError
from eegtriage.recording import RATE_HZ, SITES_10_20, ReadOptions, Recording, read_recording
from eegtriage.service.assessments.lookup import find, stored_files
from eegtriage.service.assessments.views import request_of
from eegtriage.service.context import Service
from eegtriage.service.problems import InvalidRequest
from eegtriage.service.viewing import copies
from eegtriage.service.viewing.copies import Layout, Run
from eegtriage.service.viewing.overview import survey

_WIDE_RATE_HZ, _WIDE_CUTOFF_HZ = 200.0, 90.0
"""Readers expect to see up to 70 Hz, and the score's own band ends at 45."""
_WIDE_UP_TO_S = 9 * 3600
"""A longer recording is shown in the score's band, at half the memory."""
_ENOUGH_STANDARD_SITES = 16
_BATCH = 2**16


def prepare(service: Service, assessment_id: str, file: int) -> None:
    row = find(service.database, assessment_id)
    model = row.model_sha256 and service.catalog.stored(row.model_sha256)
    with stored_files(service, row) as files:
        groups = [[each] for each in files] if takes_postures(model) else [files]
        if file >= len(groups):
            raise InvalidRequest(f"file: The last one is {len(groups) - 1}.")
        recording = _read(groups[file], request_of(row).read, sites_of(model))
    layout = _layout(recording, _scored_sites(recording, sites_of(model) or ()))
    size_bytes = sum(run.length for run in layout.runs) * len(layout.sites) * copies.SAMPLE.itemsize
    service.store.check_room(size_bytes)
    with service.store.workspace() as workspace:
        draft = Path(workspace, "copy")
        draft.mkdir(0o700)
        _write_samples(draft / copies.SAMPLES, recording, layout)
        (draft / copies.SURVEY).write_text(survey(recording, layout).model_dump_json(), "utf-8")
        (draft / copies.LAYOUT).write_text(layout.model_dump_json(), "utf-8")
        folder = copies.folder_of(service, row, file)
        # What a sweep left of an earlier copy, or the same work of another process.
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            draft.rename(folder)
    # The recording may have been deleted meanwhile.
    copies.sweep(service)


def _read(files: Sequence[Path], asked: ReadOptions, scored: Sequence[str] | None) -> Recording:
    """The whole file and every site if they can be read, and else no more than was scored."""
    whole = asked.model_copy(update={"start_s": None, "end_s": None})
    for options, sites in ((whole, None), (asked, None), (whole, scored)):
        with suppress(InputError):
            return _widest(files, options, sites)
    return _widest(files, asked, scored)


def _widest(files: Sequence[Path], options: ReadOptions, sites: Sequence[str] | None) -> Recording:
    limit_s = (options.start_s or 0) + _WIDE_UP_TO_S
    if (options.end_s or math.inf) > limit_s and _has_samples_from(limit_s, files, options, sites):
        return read_recording(files, options, sites=sites, rate_hz=RATE_HZ)
    return read_recording(
        files, options, sites=sites, rate_hz=_WIDE_RATE_HZ, cutoff_hz=_WIDE_CUTOFF_HZ
    )


def _has_samples_from(
    start_s: float, files: Sequence[Path], options: ReadOptions, sites: Sequence[str] | None
) -> bool:
    """Most headers answer at once that there are none."""
    try:
        read_recording(files, options.model_copy(update={"start_s": start_s}), sites=sites)
    except InputError as error:
        return error.code != "no_samples"
    return True


def _scored_sites(recording: Recording, needed: Sequence[str]) -> list[str]:
    stand_ins = {} if "AFz" in recording.sites else {"AFz": "Fz"}
    sites = dict.fromkeys(stand_ins.get(site, site) for site in needed)
    return [site for site in sites if site in recording.sites]


def _layout(recording: Recording, scored: Sequence[str]) -> Layout:
    """Of a dense cap, the 10-20 sites and those scored: no screen has room for more."""
    sites = [site for site in recording.sites if site in SITES_10_20 or site in scored]
    if len(sites) < _ENOUGH_STANDARD_SITES:
        sites = list(recording.sites)
    runs, stored_at = [], 0
    for segment in recording.segments:
        start, length = round(segment.start_s * recording.rate_hz), segment.signal_uv.shape[1]
        runs.append(Run(start=start, stored_at=stored_at, length=length))
        stored_at += length
    return Layout(sites=sites, scored_sites=scored, rate_hz=recording.rate_hz, runs=runs)


def _write_samples(path: Path, recording: Recording, layout: Layout) -> None:
    rows = [recording.sites.index(site) for site in layout.sites]
    most = float(np.finfo(copies.SAMPLE).max)
    with path.open("wb") as file:
        for segment in recording.segments:
            for start in range(0, segment.signal_uv.shape[1], _BATCH):
                frames = segment.signal_uv[rows, start : start + _BATCH].T.clip(-most, most)
                file.write(frames.astype(copies.SAMPLE).tobytes())
