"""The cascade's scores, what moved them, and the recording beside healthy people's."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.types import EPOCH_SAMPLES
from eegtriage.assessment.result import BlockScore, DiscriminantScore, Result
from eegtriage.base.values import FloatArray, Span
from eegtriage.features import FEATURES, NAMES, relative_spectrum
from eegtriage.features.bipolar import against_mean
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant
from eegtriage.recording.types import Recording
from eegtriage.report import wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Column, Facts, Figure, Heading, Table, Text
from eegtriage.report.figures.axes import number
from eegtriage.report.figures.power import UNUSUAL_Z, head_maps, spectrum
from eegtriage.report.figures.scores import beside, contribution_bar, score_strip
from eegtriage.report.picture import Picture

SHOWN_FEATURES = 6
SHOWN_BLOCKS = 10
_BLOCK_COLUMNS = ("Epochs", "Structural", "Functional", "Category")
_DESCRIPTIONS = {feature.name: feature.description for feature in FEATURES}


class _Scored(NamedTuple):
    name: str
    groups: tuple[str, str]
    score: DiscriminantScore
    discriminant: Discriminant | None


def scores(case: Case) -> Iterator[Block]:
    result = case.result
    for name, groups, score, discriminant in _scored(case):
        value, threshold = beside(score.score, score.threshold)
        verdict = "at or above" if score.positive else "below"
        caption = wording.probability(score)
        if discriminant is not None:
            caption += " Bars: training recordings, each scored by a model fitted without it."
            caption += " Their injuries are simulated." * wording.is_demonstration(result)
        title = f"{name} score {value}: {verdict} the threshold of {threshold}"
        yield Figure(score_strip(score, discriminant, groups), caption, title)
    rows = []
    if result.brain_function_percentile is not None:
        rank = result.brain_function_percentile
        model = _model(case)
        lower = "slower" if model and model.healthy.direction else "worse"
        text = f"{rank}, among healthy people. Lower is {lower} for this age."
        rows.append(("Brain function percentile", text))
    if result.variogram is not None and result.method == "cascade":
        text = f"{wording.variogram(result.variogram)} It does not change the category."
        rows.append(("Variogram ratio", text))
    if rows:
        yield Facts(rows)
    if result.blocks and len(result.blocks) > 1:
        yield from _blocks(result, result.blocks)


def _blocks(result: Result, blocks: Sequence[BlockScore]) -> Iterator[Block]:
    """Of many parts: the deciding one, those that differ from it, and the first of the rest."""
    decider_s = result.quality.epochs[0].start_s
    ranked = sorted(blocks, key=lambda b: (b.start_s != decider_s, b.category == result.category))
    shown = sorted(ranked[:SHOWN_BLOCKS], key=lambda block: block.start_s)
    yield Heading("Each part of the recording")
    yield Text(
        "The first part decides, unless a later one is graver beyond chance."
        + f" {len(shown)} of {len(blocks)} parts are shown." * (len(shown) < len(blocks))
    )
    columns = [Column("Part", 40), *(Column(name, 15, numeric=True) for name in _BLOCK_COLUMNS)]
    rows: list[list[str | Picture]] = [
        [
            wording.span(block) + " (decides)" * (block.start_s == decider_s),
            str(block.clean_epochs),
            *(
                "" if score is None else f"{score:.0f}"
                for score in (block.structural, block.functional)
            ),
            str(block.category or "None"),
        ]
        for block in shown
    ]
    yield Table(columns, rows)


def contributions(case: Case) -> Iterator[Block]:
    scored = list(_scored(case))
    if not scored:
        return
    if _model(case) is None or not _has_features(case.result):
        yield Text("Not shown: the model or the features of this result are not available.")
        return
    yield Text(
        "Each feature adds to a sum, and the sum sets the score: 0 gives 50, and more is more like "
        "injury. A z-score is the distance from healthy people of the same age, in standard "
        "deviations. Features act together, so an ordinary one can still weigh much."
    )
    z = {name: feature.z for name, feature in case.result.features.items()}
    for name, _, score, discriminant in scored:
        assert discriminant is not None
        breakdown = discriminant.breakdown(z)
        ranked = sorted(breakdown.by_feature.items(), key=lambda item: -abs(item[1]))
        shown, rest = ranked[:SHOWN_FEATURES], [term for _, term in ranked[SHOWN_FEATURES:]]
        parts = [(_DESCRIPTIONS[key], number(z[key], "+.1f"), term) for key, term in shown]
        if rest:
            others = "1 other feature" if len(rest) == 1 else f"{len(rest)} other features"
            parts.append((others, "", sum(rest)))
        parts.append(("The model's constant, the same for everyone", "", breakdown.constant))
        yield Heading(f"{name} score")
        yield _sum_table(parts, beside(score.score, score.threshold)[0])


def _sum_table(parts: Sequence[tuple[str, str, float]], score: str) -> Table:
    terms = in_hundredths([term for _, _, term in parts])
    largest = max(map(abs, terms))
    rows: list[list[str | Picture]] = [
        [words, z, number(term / 100, "+.2f"), contribution_bar(term, largest)]
        for (words, z, _), term in zip(parts, terms, strict=True)
    ]
    rows.append([f"Sum, which gives the score {score}", "", number(sum(terms) / 100, "+.2f"), ""])
    columns = [
        Column("Feature", 61),
        Column("z-score", 10, numeric=True),
        Column("Adds", 10, numeric=True),
        Column("Lowers | Raises", 19),
    ]
    return Table(columns, rows, stress_last=True)


def in_hundredths(terms: Sequence[float]) -> list[int]:
    """Rounded by largest remainder, so that the printed terms add up to the printed sum."""
    floors = [math.floor(100 * term) for term in terms]
    by_remainder = sorted(range(len(terms)), key=lambda k: floors[k] - 100 * terms[k])
    raised = by_remainder[: round(100 * sum(terms)) - sum(floors)]
    return [floor + (k in raised) for k, floor in enumerate(floors)]


def against_norms(case: Case) -> Iterator[Block]:
    result, model = case.result, _model(case)
    if result.method != "cascade" or result.status != "completed":
        return
    is_free = model is not None and model.reference_free
    if _has_features(result):
        caption = (
            "The forehead from above, nose up. Plus is a larger share of power than in healthy "
            f"people of this age, minus a smaller. A heavy ring marks {UNUSUAL_Z:g} or more "
            "standard deviations, which about 1 healthy value in 20 reaches."
        )
        caption += " Each site is the mean of its four bipolar derivations." * is_free
        yield Figure(
            head_maps(result.features, bipolar=is_free), caption, "Relative power, as z-scores"
        )
    epochs_uv = cut(case.recording, result.quality.epochs) if case.recording else None
    if model is None or epochs_uv is None:
        yield Text("The spectrum is not shown: it needs both the recording and the model.")
        return
    caption = "The mean of the five sites over the epochs used. The range is not adjusted for age."
    caption += " What all sites share is taken out." * is_free
    epochs_uv = against_mean(epochs_uv, wanted=is_free)
    yield Figure(
        spectrum(*relative_spectrum(epochs_uv), model.healthy.spectrum), caption, "Spectrum"
    )


def cut(recording: Recording, epochs: Sequence[Span]) -> FloatArray | None:
    """The epochs' samples, or None where the recording does not hold them all."""
    found = []
    for epoch in epochs:
        for segment in recording.segments:
            first = round((epoch.start_s - segment.start_s) * recording.rate_hz)
            if 0 <= first <= segment.signal_uv.shape[1] - EPOCH_SAMPLES:
                found.append(segment.signal_uv[:, first : first + EPOCH_SAMPLES])
                break
    return np.array(found, float) if found and len(found) == len(epochs) else None


def _model(case: Case) -> CascadeModel | None:
    model, stamp = case.model, case.result.model
    if isinstance(model, CascadeModel) and stamp is not None and model.sha256 == stamp.sha256:
        return model
    return None


def _has_features(result: Result) -> bool:
    return result.features.keys() >= set(NAMES)


def _scored(case: Case) -> Iterator[_Scored]:
    result, model = case.result, _model(case)
    if result.structural is not None:
        groups = ("No structural injury", "Structural injury")
        yield _Scored("Structural", groups, result.structural, model.structural if model else None)
    if result.functional is not None:
        groups = ("No injury", "Any injury")
        yield _Scored("Functional", groups, result.functional, model.functional if model else None)
