"""The top of a report: the finding, what needs action, and how far to trust it."""

from collections.abc import Iterator

from eegtriage.artifacts.types import NEEDS_REVIEW
from eegtriage.assessment.result import Result
from eegtriage.base.methods import methods
from eegtriage.base.values import Notice
from eegtriage.report import evidence, wording
from eegtriage.report.case import Case
from eegtriage.report.document import Action, Summary, Tile

_LIMITS = frozenset(
    {
        *("age_outside_norms", "few_epochs", "variogram_disagrees", "variogram_alone"),
        *("structural_not_assessed", "functional_not_assessed", "norms_only", "screening_only"),
        *("fz_for_afz", "unknown_reference", "other_reference", "reference_ignored"),
        *("unit_overridden", "rate_overridden", "rate_ignored", "sites_left_out"),
        *("file_cut_short", "trailing_data", "markers_missing", "recording_gaps"),
        *("epochs_outside_training", "steady_muscle"),
    }
)
"""Warnings that qualify a result. Any other calls for action, so a new one is never buried."""
_TITLES = {
    NEEDS_REVIEW: "Have an EEG expert read this recording",
    "low_confidence": "Low confidence",
    "no_better_than_chance": "Do not rely on this model",
    "injury_not_excluded": "Injury is not ruled out",
    "unlike_training": "Unfamiliar signal",
    "eyes_may_be_open": "Record again with the eyes closed",
    "changes_over_time": "The recording changes over time",
    "noisy_reference": "Check the reference electrode",
    "band_limited": "Check the filters",
    "not_normal": "Not a normal result",
    "spans_flagged": "Read the flagged stretches",
}


def summary(case: Case) -> Summary:
    result = case.result
    method = wording.METHODS[result.method]
    warnings = [each for each in result.warnings if each.code != "demonstration_model"]
    actions = [_action(result, each) for each in warnings if each.code not in _LIMITS]
    actions += _from_companions(case)
    return Summary(
        tone=wording.tone(result),
        kicker=f"Category {result.category} · {method}" if result.category else method,
        headline=wording.headline(result),
        meaning=wording.meaning(result),
        actions=sorted(actions, key=lambda action: action.tone != "alert"),
        tiles=[
            _confidence(result),
            Tile("Evidence", wording.evidence_level(result), wording.evidence(result)),
            _recording(result),
        ],
        limits=[
            *evidence.accuracy(result),
            *(each.message for each in warnings if each.code in _LIMITS),
        ],
    )


def _action(result: Result, warning: Notice) -> Action:
    fallback = "What to fix" if result.status == "inconclusive" else "Check the recording"
    is_urgent = warning.code == NEEDS_REVIEW
    title = _TITLES.get(warning.code, fallback)
    return Action(title, warning.message, "alert" if is_urgent else "caution")


def _from_companions(case: Case) -> Iterator[Action]:
    """Another method's graver finding must not wait for the last page."""
    for other in case.companions:
        text = f"{wording.METHODS[other.method]}: {wording.headline(other)}. See Other methods."
        if other.needs_review and not case.result.needs_review:
            yield Action(_TITLES[NEEDS_REVIEW], text, "alert")
        elif (other.category or 1) > (case.result.category or 1):
            yield Action("Another method found more", text, wording.tone(other))
        elif other.flagged:
            yield Action(_TITLES["spans_flagged"], text, "caution")


def _confidence(result: Result) -> Tile:
    if result.confidence is None:
        why = "There is no category." if result.category is None else "It was not calibrated."
        return Tile("Confidence", "Not given", why)
    note = "The model's probability for this category."
    if wording.is_demonstration(result):
        note = "The model's probability for this category, if injuries were like its simulations."
    if result.needs_review:
        note += " It does not cover the activity to be reviewed."
    return Tile("Confidence", wording.percent(result.confidence), note)


def _recording(result: Result) -> Tile:
    quality = result.quality
    was_usable = any(each.code == "injury_not_excluded" for each in result.warnings)
    if result.status == "inconclusive" and not was_usable:
        # Time without artifacts means nothing on a dead electrode.
        cause = "Electrode fault. " if quality.electrodes else ""
        return Tile("Recording", "Not usable", f"{cause}It lasts {quality.duration_s:.0f} s.")
    note = f"{quality.clean_s:.0f} of its {quality.duration_s:.0f} s are free of artifacts."
    if not methods()[result.method].uses_epochs:
        return Tile("Recording", "Screened", note)
    return Tile("Recording", f"{quality.clean_epochs} clean epochs", note)
