"""Assessing files: each method's way of reading them, and the quick check before queueing."""

from collections.abc import Callable, Sequence
from pathlib import Path

from eegtriage.assessment.age import checked_age
from eegtriage.assessment.dispatch import assess, check_postures, choose_model, sites_of
from eegtriage.assessment.request import Request
from eegtriage.assessment.result import Result
from eegtriage.base.methods import methods
from eegtriage.model.files import Model
from eegtriage.recording import Recording, check_recording, local_parts, read_recording


def check_files(files: Sequence[Path], request: Request, model: Model | None) -> None:
    """Refuse what plainly cannot be used, from the request and the headers alone."""
    model = choose_model(request.method, model)
    for parts in _recordings(files, request, model):
        check_recording(parts, request.read, sites=sites_of(model))


def assess_files(
    files: Sequence[Path],
    request: Request,
    model: Model | None,
    on_read: Callable[[Sequence[Recording]], object] = lambda recordings: None,
) -> Result:
    model = choose_model(request.method, model)
    recordings = [
        read_recording(parts, request.read, sites=sites_of(model))
        for parts in _recordings(files, request, model)
    ]
    on_read(recordings)
    return assess(
        recordings,
        request.age,
        model,
        method=request.method,
        min_epochs=request.min_epochs,
        postures=request.postures,
    )


def read_files(files: Sequence[Path], request: Request, model: Model | None) -> Recording:
    """The recording as it was assessed; of several postures, the first."""
    model = choose_model(request.method, model)
    first = _recordings(files, request, model)[0]
    return read_recording(first, request.read, sites=sites_of(model))


def takes_postures(model: Model | None) -> bool:
    """Whether several files are several recordings, rather than the parts of one."""
    return model is not None and model.recordings_needed > 1


def _recordings(
    files: Sequence[Path], request: Request, model: Model | None
) -> list[Sequence[Path]]:
    """Check the request against the method, and group the files into recordings."""
    if methods()[request.method].has_norms:
        checked_age(request.age)
    # Each posture has its own sidecars beside it. An upload's nameless files have none.
    groups: list[Sequence[Path]] = [*map(local_parts, files)] if takes_postures(model) else [files]
    check_postures(len(groups), request.postures, model)
    return groups
