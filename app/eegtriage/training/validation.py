"""Testing a finished model on a separate cohort."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eegtriage.base.errors import ModelError
from eegtriage.base.methods import methods
from eegtriage.base.text import some_of
from eegtriage.base.values import Notice
from eegtriage.model.files import Model
from eegtriage.training.accuracy.evaluation import Evaluation, evaluate_outcome
from eegtriage.training.cohorts.checks import check_classes
from eegtriage.training.cohorts.cohort import Entry
from eegtriage.training.cohorts.fingerprints import Overlap, find_overlap
from eegtriage.training.cohorts.intake import Execution, list_cohort, measure_cohort
from eegtriage.training.evidence import with_evidence
from eegtriage.training.outputs.folder import check_out_dir, report_files, save
from eegtriage.training.prevalence import model_at, outcome_at
from eegtriage.training.settings import Settings
from eegtriage.training.trainer import Outcome, Trainer


def evaluate(
    model: Model,
    source: Path,
    out_dir: Path,
    settings: Settings,
    execution: Execution | None = None,
) -> Evaluation:
    """Test a finished model on another cohort.

    Where that validates a `cross_validated` model, an `externally_validated` copy is written too,
    which carries this test's accuracy.
    """
    if not model.calibrations:
        raise ModelError("norms_only", f"{model.name} holds norms alone: it has no accuracy.")
    check_out_dir(out_dir)
    settings = settings.model_copy(update={"method": model.method})
    trainer: Trainer[Any] = methods()[model.method].load("trainer").for_model(model)
    listing = list_cohort(source, settings, trainer.sites)
    check = partial(check_classes, structural="structural" in model.calibrations)
    cohort = measure_cohort(listing, trainer, check, settings, out_dir, execution or Execution())
    answers = outcome_at(Outcome(model, trainer.predict(model, cohort)), settings.prevalences)
    # A method may join several recordings into one case, and pass over the rest.
    scored = [cohort.samples[row].entry for row in next(iter(answers.nested.values())).rows]
    check(scored)
    outcome = with_evidence(answers, cohort, nested=False)
    overlap = find_overlap(model.training.fingerprints, cohort.samples)
    obstacles = list(_obstacles(outcome.model, scored, overlap, settings.simulated))
    files = {}
    if model.evidence == "cross_validated" and not obstacles:
        outcome = replace(outcome, model=outcome.model.updated(evidence="externally_validated"))
        files["model.json"] = outcome.model.content
    else:
        outcome = replace(outcome, model=model_at(model, settings.prevalences))
    evaluation = evaluate_outcome(
        outcome,
        cohort,
        simulated=settings.simulated,
        overlap=overlap,
        warnings=(*obstacles, *listing.notices),
        settings=settings.recorded() | {"model_evaluated": f"SHA-256 {model.sha256}"},
        is_prevalence_stated=bool(settings.prevalences),
    )
    # The copy comes last: it never exists without the figures behind its level.
    save(out_dir, report_files(evaluation, outcome, cohort, {}) | files)
    return evaluation


def _obstacles(
    model: Model, scored: Sequence[Entry], overlap: Overlap, simulated: bool
) -> Iterator[Notice]:
    """Each reason why this test does not validate the model, which holds the test's accuracy."""
    if model.accuracy is None or model.accuracy.at_chance:
        yield Notice(
            code="not_validated",
            message="This test does not show the model to beat chance, so its evidence level "
            "stays as it was.",
        )
    if overlap.same_recording:
        yield Notice(
            code="overlaps_training",
            message=f"The cohort overlaps training: the model was fitted on the recordings at "
            f"{some_of(overlap.same_recording)}. Remove them to validate it.",
        )
    if by_id := [row for row in overlap.same_subject if row not in overlap.same_recording]:
        yield Notice(
            code="overlaps_training",
            message=f"The cohort overlaps training: the model was fitted on the subject ids at "
            f"{some_of(by_id)}. Remove them or, if they are other people, give them other ids.",
        )
    if not model.training.fingerprints:
        message = "The model does not record its training data, so overlap cannot be ruled out."
        yield Notice(code="overlap_unknown", message=message)
    if simulated:
        yield Notice(code="simulated_cohort", message="A simulated cohort validates nothing.")
    tested = {str(entry.category) for entry in scored}
    for category in sorted(model.training.recordings_by_category.keys() - tested):
        yield Notice(
            code="category_not_tested",
            message=f"The model was trained on category {category}, which this cohort lacks, so "
            "this test does not validate it.",
        )
