"""Verdicts on real EEG from five amplifiers, beside a plain theta/alpha measure.

    python -m benchmarks.clinical [--model PATH]

A person who is in the model's fit counts only as scored with themselves left out. `make model`
keeps those verdicts in `left_out.json` beside the model; without that file they are omitted.
"""

import argparse
import csv
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.signal import welch
from threadpoolctl import threadpool_limits

from benchmarks.public_data import DATA
from eegtriage import Recording, Result, assess, load_model, read_recording
from eegtriage.artifacts import FEWEST_EPOCHS, MIN_EPOCHS, clean
from eegtriage.base.bundled import bundled_folder
from eegtriage.base.values import Frozen
from eegtriage.model.files import Model
from eegtriage.recording.types import RATE_HZ, Segment
from eegtriage.training.accuracy.intervals import auc, proportion
from eegtriage.training.cohorts.fingerprints import recording_mark

LEFT_OUT = "left_out.json"
BASELINE_LIMIT = 0.8
CUT_SAMPLES = 1500
ASSUMED_AGES = {"icu": 60.0, "emotiv": 30.0}
SHORT_SETS = ("icu", "emotiv", "eegmmidb")


class Verdict(Frozen):
    """What depends on the model."""

    category: int | None
    functional: float | None
    percentile: int | None

    @classmethod
    def of(cls, result: Result) -> "Verdict":
        return cls(
            category=result.category,
            functional=result.functional and result.functional.score,
            percentile=result.brain_function_percentile,
        )


@dataclass(frozen=True, eq=False)
class Case:
    row: dict[str, str]
    recording: Recording
    verdict: Verdict
    codes: set[str]
    baseline: float

    @property
    def is_clear(self) -> bool:
        return self.verdict.category == 1 and not self.is_alarmed

    @property
    def is_alarmed(self) -> bool:
        return self.verdict.category in (2, 3) or "needs_expert_review" in self.codes


def theta_over_alpha(recording: Recording) -> float:
    """The median over bipolar derivations of ln(4-7.5 Hz / 8-13 Hz), with no cleaning."""
    signal_uv = np.hstack([segment.signal_uv for segment in recording.segments])
    pairs = np.array([a - b for a, b in combinations(signal_uv, 2)])
    hz, power = welch(pairs, RATE_HZ, nperseg=256, average="median")
    theta, alpha = (power[:, (hz >= a) & (hz < b)].sum(axis=1) for a, b in ((4, 7.5), (8, 13)))
    return float(np.median(np.log(theta / alpha)))


def min_epochs_for(name: str) -> int:
    return FEWEST_EPOCHS if name in SHORT_SETS else MIN_EPOCHS


def mark_of(file: Path) -> str:
    return recording_mark(hashlib.sha256(file.read_bytes()).hexdigest())


def scored(name: str, model: Model, left_out: dict[str, Verdict]) -> Iterator[Case]:
    with (DATA / name / "subjects.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    for row in rows:
        file = DATA / name / row["file"]
        mark = mark_of(file)
        if mark in model.training.fingerprints and mark not in left_out:
            continue
        recording, age = read_recording(file), float(row.get("age") or ASSUMED_AGES[name])
        result = assess(recording, age, model, min_epochs=min_epochs_for(name))
        verdict, codes = left_out.get(mark, Verdict.of(result)), {w.code for w in result.warnings}
        yield Case(row, recording, verdict, codes, theta_over_alpha(recording))


def cuts(recording: Recording) -> Iterator[Recording]:
    for segment in recording.segments:
        for start in range(0, segment.signal_uv.shape[1] - CUT_SAMPLES + 1, CUT_SAMPLES):
            cut = Segment(0, segment.signal_uv[:, start : start + CUT_SAMPLES])
            yield replace(recording, segments=(cut,), faults=())


def share(hits: Sequence[bool], people: Sequence[int] | None = None) -> str:
    found = proportion(np.array(hits, bool), np.array(people or range(len(hits)), int))
    if found is None:
        return "no one"
    return f"{sum(hits)} of {len(hits)} ({found.low:.0%}-{found.high:.0%})"


def area(cases: Sequence[Case], measure: Callable[[Case], float | None]) -> str:
    known = [(c.row["group"] == "alzheimer", v) for c in cases if (v := measure(c)) is not None]
    if len({truth for truth, _ in known}) < 2:
        return "no one"
    truth, score = map(np.array, zip(*known, strict=True))
    found = auc(truth, score, np.arange(len(known)))
    return f"{found.value:.2f} ({found.low:.2f}-{found.high:.2f}), {len(known)} people"


def table(model: Model, left_out: dict[str, Verdict]) -> Iterator[tuple[str, str, str, str]]:
    """Rows of the set, the measure, our figure and the baseline's."""
    names = ("ds004504", "emotiv", "eegmat", "eegmmidb", "icu")
    dementia, emotiv, eegmat, eegmmidb, icu = (list(scored(n, model, left_out)) for n in names)
    older = [c for c in dementia if c.row["group"] == "control"]
    closed, opened = ([c for c in emotiv if c.row["eyes"] == eyes] for eyes in ("closed", "open"))
    eegmmidb = [c for c in eegmmidb if c.row["eyes"] == "closed"]
    icu = [c for c in icu if c.row["findings"] not in ("Normal", "Other")]

    def flagged(cases: Sequence[Case], wanted: bool) -> str:
        return share([(c.baseline > BASELINE_LIMIT) == wanted for c in cases])

    healthy = {"ds004504": older, "emotiv": closed, "eegmat": eegmat, "eegmmidb": eegmmidb}
    for name, cases in healthy.items():
        clear = share([c.is_clear for c in cases])
        yield f"{name}, healthy", "Category 1, no review", clear, flagged(cases, False)
    for name, cases in (("eegmmidb, healthy", eegmmidb), ("ds004504, all", dementia)):
        yield name, "Get a category", share([c.verdict.category is not None for c in cases]), ""
    ill = [c for c in dementia if c.row["group"] == "alzheimer"]
    yield "ds004504, Alzheimer's", "Alarmed", share([c.is_alarmed for c in ill]), flagged(ill, True)
    yield "icu, abnormal", "Alarmed", share([c.is_alarmed for c in icu]), flagged(icu, True)
    yield (
        "icu, abnormal",
        "Category 1",
        share([c.verdict.category == 1 for c in icu]),
        flagged(icu, False),
    )

    resting = [case for cases in healthy.values() for case in cases]
    clips = [(who, cut) for who, case in enumerate(resting) for cut in cuts(case.recording)]
    people = [who for who, _ in clips]
    ours = [bool(clean(cut, min_epochs=FEWEST_EPOCHS).quality.review) for _, cut in clips]
    plain = [theta_over_alpha(cut) > BASELINE_LIMIT for _, cut in clips]
    yield "15 s cuts of healthy rest", "Sent to review", share(ours, people), share(plain, people)

    both = [c for c in dementia if c.row["group"] in ("alzheimer", "control")]
    name, baseline = "ds004504, Alzheimer's against healthy", area(both, lambda c: c.baseline)
    yield name, "AUC of the functional score", area(both, lambda c: c.verdict.functional), baseline
    ranks = area(both, lambda c: None if c.verdict.percentile is None else -c.verdict.percentile)
    yield name, "AUC of the percentile", ranks, baseline
    for name, cases in (("emotiv, eyes open", opened), ("emotiv, eyes closed", closed)):
        yield name, "`eyes_may_be_open`", share(["eyes_may_be_open" in c.codes for c in cases]), ""


def read_left_out(folder: Path, model: Model) -> dict[str, Verdict]:
    """Only those that were written for this very model."""
    file = folder / LEFT_OUT
    stored = json.loads(file.read_bytes()) if file.is_file() else {}
    if stored.get("model_sha256") != model.sha256:
        return {}
    return {mark: Verdict(**fields) for mark, fields in stored["verdicts"].items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, default=bundled_folder("models") / "demo")
    path = parser.parse_args().model
    model = load_model(path)
    print("| Set | Measure | eegtriage | Theta/alpha |\n|---|---|---|---|")
    with threadpool_limits(1):
        for row in table(model, read_left_out(path if path.is_dir() else path.parent, model)):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
