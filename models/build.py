"""Rebuild the bundled demonstration model from healthy EEG and simulated injuries.

    python models/build.py

It reads eegmat/, ds004504/, eegmmidb/ and cuban_age_norms.csv from EEGTRIAGE_TEST_DATA, and
replaces models/demo/.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from age_slopes import age_slopes
from card_sections import card_sections
from healthy_people import SETS, assessed, healthy_people, versions_of
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from eegtriage import Result, load_model
from eegtriage.model.files import Model
from eegtriage.training.cascade import CascadeSettings, CascadeTrainer
from eegtriage.training.cascade.measure import Measures
from eegtriage.training.cohorts.cohort import Cohort, LeftOut, Sample
from eegtriage.training.cohorts.fingerprints import recording_mark
from eegtriage.training.outputs.folder import write_outputs
from eegtriage.training.run import identify
from eegtriage.training.trainer import Outcome

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("EEGTRIAGE_TEST_DATA", HERE.parents[1] / "shared" / "data"))
SEED = 0
JOBS = os.cpu_count() or 1

SETTINGS = CascadeSettings(
    portable_only=True,
    reference_free=True,
    # Muscle and filters reach these from above.
    exclude=("*.beta.*", "*.total.*", "scale_free.*"),
    folds=5,
    # The mildest injuries look healthy, so the paper's 80% would alarm where one is unlikely.
    functional_sensitivity=0.75,
    # Assumed, for people seen after a mild head injury. A site can state its own.
    structural_prevalence=0.1,
    functional_prevalence=0.3,
)


def main() -> None:
    build(measured_cohort(), HERE / "demo")


def measured_cohort() -> Cohort[Measures]:
    people = list(healthy_people(DATA))
    work = (
        delayed(versions_of)(person, CascadeTrainer(SETTINGS), [SEED, number])
        for number, person in enumerate(people)
    )
    measured = []
    for done, versions in enumerate(Parallel(JOBS, return_as="generator")(work), start=1):
        measured += versions
        show("Simulating", done, len(people))
    return Cohort(
        tuple(each for each in measured if isinstance(each, Sample)),
        tuple(each for each in measured if isinstance(each, LeftOut)),
    )


def build(cohort: Cohort[Measures], folder: Path) -> None:
    outcome = train(cohort)
    real = [sample for sample in cohort.samples if sample.entry.norming]
    left_out = {s.sha256: assessed(s.entry, outcome.fold_models[s.entry.subject]) for s in real}
    sites = np.array([sample.entry.site for sample in cohort.samples])
    without = {name: train(cohort.subset(np.flatnonzero(sites != name))).model for name in SETS}
    sections = card_sections(cohort, left_out, without, SEED)
    settings = {"cascade": SETTINGS.model_dump(mode="json")}
    write_outputs(outcome, cohort, folder, sections=sections, settings=settings, replace=True)
    write_left_out(left_out, load_model(folder), folder)
    print(f"\nWrote {folder}", *sections.values(), sep="\n\n")


def train(cohort: Cohort[Measures]) -> Outcome:
    real = [sample.data for sample in cohort.samples if sample.entry.norming]
    slopes = age_slopes(
        DATA / "cuban_age_norms.csv",
        real[0].frequencies_hz,
        np.mean([each.spectrum for each in real], axis=0),
    )
    identity = identify(
        cohort,
        name="demo",
        version="2",
        description="Fitted on real healthy people and simulated injuries. Not for patient care.",
        seed=SEED,
        simulated=True,
    )
    with threadpool_limits(1):
        trainer = CascadeTrainer(SETTINGS, age_slopes=slopes)
        return trainer.train(cohort, identity, jobs=JOBS, progress=show)


def write_left_out(results: Mapping[str, Result], model: Model, folder: Path) -> None:
    """Each person's verdict from the fold that never saw them, for `benchmarks.clinical`."""
    verdicts = {
        recording_mark(sha256): {
            "category": result.category,
            "functional": result.functional and round(result.functional.score, 2),
            "percentile": result.brain_function_percentile,
        }
        for sha256, result in results.items()
    }
    stored = {"model_sha256": model.sha256, "verdicts": verdicts}
    (folder / "left_out.json").write_text(json.dumps(stored, sort_keys=True) + "\n")


def show(stage: str, done: int, total: int) -> None:
    print(f"{stage}: {done} of {total}  ", end="\r", flush=True)


if __name__ == "__main__":
    main()
