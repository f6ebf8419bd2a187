"""From a recording to clean epochs, with the account of what was left out."""

from collections.abc import Iterator, Sequence

import numpy as np

from eegtriage.artifacts.catalogue import CONDITIONS
from eegtriage.artifacts.electrodes import prevent_scoring, signal_problems, source_problems
from eegtriage.artifacts.epochs import cut_epochs, pack_epochs
from eegtriage.artifacts.frames import FRAMES_PER_S
from eegtriage.artifacts.notices import notices_for
from eegtriage.artifacts.scan import scan
from eegtriage.artifacts.survey import Seen, Survey
from eegtriage.artifacts.timeline import Timeline
from eegtriage.artifacts.types import (
    FEWEST_EPOCHS,
    MAX_EPOCHS,
    MIN_EPOCHS,
    Cleaning,
    ElectrodeProblem,
    Problem,
    Quality,
    ReviewSpan,
)
from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice
from eegtriage.recording.types import RATE_HZ, Recording


def clean(
    recording: Recording, *, min_epochs: int = MIN_EPOCHS, max_epochs: int = MAX_EPOCHS
) -> Cleaning:
    """Find the artifacts, check the electrodes, and cut the first `max_epochs` clean epochs.

    The result is usable with at least `min_epochs` of them and no faulty electrode.
    """
    if not FEWEST_EPOCHS <= min_epochs <= max_epochs:
        raise InputError(
            "invalid_min_epochs",
            f"min_epochs must be from {FEWEST_EPOCHS} to {max_epochs}, not {min_epochs}.",
        )
    if recording.rate_hz != RATE_HZ:
        raise ValueError(f"Cleaning needs {RATE_HZ:g} Hz, not {recording.rate_hz:g} Hz")
    timeline, sites = Timeline(recording), recording.sites
    allowed = ~timeline.covered(recording.left_out)

    survey = Survey.over(recording, pack_epochs(timeline, allowed))
    problems = signal_problems(survey) | source_problems(recording)
    found = scan(recording, timeline, [site for site in problems if problems[site] == "dead"])

    is_clean = allowed & ~found.removed
    epochs = pack_epochs(timeline, is_clean)
    chosen = Survey(recording, epochs[:max_epochs])
    has_enough = len(chosen.epochs) >= min_epochs
    if has_enough and not prevent_scoring(problems, len(sites)):
        # A fault too brief to show in the survey may still fill the epochs that were chosen.
        problems |= signal_problems(chosen)
    if not has_enough:
        problems = _unexplained(problems, found.review, recording.duration_s)
    is_faulty = prevent_scoring(problems, len(sites))

    at_rest = [a for a in found.artifacts if allowed[timeline.frames_of(a.start_s, a.end_s)].all()]
    judged = chosen if has_enough else survey
    seen = Seen(judged, at_rest, np.count_nonzero(allowed) / FRAMES_PER_S, found.review)
    met = list(_conditions(seen, recording.obstacles, is_faulty=is_faulty))
    is_faulty |= bool(recording.obstacles) or any(prevents for _, prevents in met)

    quality = Quality(
        clean_epochs=len(chosen.epochs),
        duration_s=recording.duration_s,
        clean_s=np.count_nonzero(is_clean) / FRAMES_PER_S,
        artifacts=found.artifacts,
        epochs=tuple(epoch.span for epoch in chosen.epochs),
        electrodes=tuple(ElectrodeProblem(site=s, problem=problems[s]) for s in sorted(problems)),
        review=found.review,
    )
    conditions = [*recording.obstacles, *(notice for notice, _ in met)]
    return Cleaning(
        usable=has_enough and not is_faulty,
        epochs_uv=chosen.epochs_uv,
        second_epochs_uv=cut_epochs(epochs[max_epochs : 2 * max_epochs], len(sites)),
        quality=quality,
        notices=tuple(notices_for(quality, conditions, min_epochs, is_faulty=is_faulty)),
        first=tuple(chosen.epochs),
        later=tuple(epochs[max_epochs:]),
    )


def is_sound(survey: Survey) -> bool:
    """Whether the electrodes give EEG in these epochs."""
    return not prevent_scoring(signal_problems(survey), len(survey.recording.sites))


def _conditions(
    seen: Seen, stated: Sequence[Notice], *, is_faulty: bool
) -> Iterator[tuple[Notice, bool]]:
    """Each warning that has not been given already, and whether it prevents scoring."""
    codes = {notice.code for notice in stated}
    for condition in CONDITIONS if seen.survey.can_judge else ():
        notice = None if is_faulty and condition.needs_sound_electrodes else condition.check(seen)
        if notice is not None and notice.code not in codes:
            codes.add(notice.code)
            yield notice, condition.prevents_scoring


def _unexplained(
    problems: dict[str, Problem], review: Sequence[ReviewSpan], duration_s: float
) -> dict[str, Problem]:
    """Unbroken discharges are as regular and as alike across sites as a fault. They are not one."""
    if 2 * sum(s.end_s - s.start_s for s in review if s.pattern == "spike_wave") <= duration_s:
        return problems
    return {site: p for site, p in problems.items() if p not in ("not_eeg", "bridged")}
