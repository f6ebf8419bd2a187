"""What cleaning tells the person who made the recording."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from eegtriage.artifacts.catalogue import DETECTORS
from eegtriage.artifacts.review import findings
from eegtriage.artifacts.types import (
    EPOCH_SAMPLES,
    MIN_EPOCHS,
    NEEDS_REVIEW,
    ArtifactType,
    Problem,
    Quality,
)
from eegtriage.base.text import listed
from eegtriage.base.values import Notice
from eegtriage.recording.types import RATE_HZ

EPOCH_S = EPOCH_SAMPLES / RATE_HZ
WORTH_ADVICE = 0.2
"""The share of a recording that a kind of artifact must take before advice is given on it."""
HOPELESS_YIELD = 0.1
"""With a smaller share of the time in epochs, recording for longer is not the cure."""

PROBLEMS: dict[Problem, tuple[str, str]] = {
    "dead": (
        "dead_electrode",
        "Little or no signal from {}. Check the contact and the lead, and record again.",
    ),
    "bridged": (
        "bridged_electrodes",
        "The same signal comes from {}. Before recording again, wipe away gel or sweat between "
        "the electrodes, and check the ear electrodes and that no channel is a copy.",
    ),
    "clipped": (
        "clipped_electrode",
        "The signal from {} keeps reaching the amplifier's limit. Check the contact, or widen "
        "the input range, and record again.",
    ),
    "noisy": (
        "noisy_electrode",
        "Constant noise, drift or muscle activity at {}. Check the contact and the ear "
        "electrodes, have the patient relax the forehead and jaw and keep the eyes still, and "
        "record again. If it stays, have an EEG expert read the recording.",
    ),
    "not_eeg": (
        "not_eeg",
        "The signal from {} does not look like EEG, but like noise, a test signal or a "
        "heartbeat. Check that the electrodes are on the patient and that these are the right "
        "channels, and record again.",
    ),
}
BRAIN_TOO = " The brain can give such a signal too, so do not let this delay the expert."


def notices_for(
    quality: Quality, conditions: Sequence[Notice], min_epochs: int, *, is_faulty: bool
) -> Iterator[Notice]:
    """The most urgent first. `is_faulty` says that a fault prevents scoring."""
    if quality.review:
        yield _needs_expert_review(quality)
    for problem, (code, message) in PROBLEMS.items():
        if sites := [found.site for found in quality.electrodes if found.problem == problem]:
            both = BRAIN_TOO if quality.review else ""
            yield Notice(code=code, message=message.format(listed(sites)) + both)
    yield from conditions
    if is_faulty and quality.duration_s >= min_epochs * EPOCH_S:
        return  # Mending it may be all that it takes.
    if quality.clean_epochs < min_epochs:
        yield _too_little(quality, min_epochs)
    elif quality.clean_epochs < MIN_EPOCHS:
        yield Notice(
            code="few_epochs",
            message=f"Only {quality.clean_epochs} clean epochs were used, where the method asks "
            f"for {MIN_EPOCHS}. The scores are less certain; a longer recording would help.",
        )


def _needs_expert_review(quality: Quality) -> Notice:
    found = list(findings(quality.review))
    seen = [
        f"{name} ({sum(s.end_s - s.start_s for s in spans):.0f} s in all, "
        f"first at {spans[0].start_s:.0f} s)"
        for name, _, spans in found
    ]
    return Notice(
        code=NEEDS_REVIEW,
        message=f"The recording shows what may be {listed(seen)}. Such activity can come from "
        f"the brain, though {found[0].lookalike} can look alike, and scores may not reflect it. "
        "Have an EEG expert read the recording promptly, whatever the result.",
    )


def _too_little(quality: Quality, min_epochs: int) -> Notice:
    found, duration_s = quality.clean_epochs, quality.duration_s
    is_short = duration_s < min_epochs * EPOCH_S
    share_in_epochs = found * EPOCH_S / duration_s if found else 0
    if share_in_epochs >= HOPELESS_YIELD:
        more_s = _rounded_up((min_epochs - found) * EPOCH_S / share_in_epochs)
        remedy = f"Record for at least {more_s} s longer"
    else:
        remedy = f"Record again, for at least {_rounded_up(2 * min_epochs * EPOCH_S)} s"
    return Notice(
        code="recording_too_short" if is_short else "too_few_clean_epochs",
        message=f"{'The recording is too short. ' if is_short else ''}Its {duration_s:.0f} s hold "
        f"{found} of the {min_epochs} clean epochs of {EPOCH_S} s that are needed."
        f"{_main_cause(quality)} {remedy}, at rest with the eyes closed.",
    )


def _main_cause(quality: Quality) -> str:
    """A sentence on the kind of artifact that cost the most, if any cost much."""
    cost_s: dict[ArtifactType, float] = {}
    for artifact in quality.artifacts:
        # Beyond its own length, an artifact spoils half an epoch on average.
        lost_s = artifact.end_s - artifact.start_s + EPOCH_S / 2
        cost_s[artifact.type] = cost_s.get(artifact.type, 0) + lost_s
    # What is under review is often what the detectors removed, and no artifact at all.
    if quality.review or not cost_s or max(cost_s.values()) < WORTH_ADVICE * quality.duration_s:
        return ""
    kind = max(cost_s, key=cost_s.__getitem__)
    counts = Counter(site for a in quality.artifacts if a.type == kind for site in a.sites)
    most = max(counts.values())
    sites = [site for site, count in counts.items() if 2 * count > most]
    advice = next(detector.advice for detector in DETECTORS if detector.type == kind)
    return f" The main loss was to {advice.format(listed(sites))}."


def _rounded_up(seconds: float) -> int:
    return 10 * math.ceil(seconds / 10)
