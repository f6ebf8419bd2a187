"""Training and norming, each from a listed cohort to a folder of outputs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegtriage.base.errors import InputError, ModelError
from eegtriage.base.methods import methods
from eegtriage.base.text import some_of
from eegtriage.base.values import Notice
from eegtriage.features import FEATURE_VERSION
from eegtriage.model.base import TrainingRecord
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.files import Model, load_model
from eegtriage.training.accuracy.evaluation import Evaluation
from eegtriage.training.cascade import CascadeTrainer
from eegtriage.training.cohorts.checks import check_norming_group
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.cohorts.fingerprints import find_overlap, fingerprints
from eegtriage.training.cohorts.intake import Execution, list_cohort, measure_cohort
from eegtriage.training.outputs.folder import check_out_dir, write_outputs
from eegtriage.training.prevalence import outcome_at
from eegtriage.training.settings import Settings
from eegtriage.training.trainer import Identity, Outcome, Trainer
from eegtriage.version import VERSION


def train(
    source: Path, out_dir: Path, settings: Settings, execution: Execution | None = None
) -> Evaluation:
    """Fit a model on a manifest or a BIDS folder, and write it with its nested accuracy."""
    execution = execution or Execution()
    spec = methods()[settings.method]
    if spec.trainer is None:
        raise InputError(
            "nothing_to_train",
            f"The method {spec.name} can learn nothing from a cohort. Use "
            f"`eegtriage score FILE --method {spec.name}`, which needs no model.",
        )
    check_out_dir(out_dir)
    norms_model = _norms_model(settings.norms_from)
    borrowed = {} if norms_model is None else {"norms_from": norms_model}
    trainer: Trainer[Any] = spec.load("trainer")(settings.table, **borrowed)

    listing = list_cohort(source, settings, trainer.sites)
    cohort = measure_cohort(listing, trainer, trainer.check, settings, out_dir, execution)
    identity = _identity(cohort, settings, f"site-{settings.method}", norms_model)
    # The order of a sum depends on the threads that share it, and the model must not.
    with threadpool_limits(1):
        outcome = trainer.train(cohort, identity, jobs=execution.jobs, progress=execution.progress)
    outcome = outcome_at(outcome, settings.prevalences)
    recorded = settings.recorded(settings.method)
    warnings = list(listing.notices)
    if norms_model is not None:
        recorded["norms_from"] = f"{norms_model.name}, SHA-256 {norms_model.sha256}"
        warnings += _shared_norms_notices(norms_model, cohort)
    return write_outputs(outcome, cohort, out_dir, warnings=warnings, settings=recorded)


def fit_site_norms(
    source: Path, out_dir: Path, settings: Settings, execution: Execution | None = None
) -> Evaluation:
    """Fit norms on a cohort's healthy people, and write a model that assesses no injury."""
    check_out_dir(out_dir)
    settings = settings.model_copy(update={"method": "cascade"})
    trainer = CascadeTrainer(settings.table)
    listing = list_cohort(source, settings, trainer.sites, healthy=True)
    members = tuple(entry for entry in listing.entries if entry.is_norming)
    warnings = list(listing.notices)
    if others := len(listing.entries) - len(members):
        message = f"{others} recordings take no part: they are injured, or not marked for norming."
        warnings.append(Notice(code="not_norming", message=message))
    left_out = tuple(out for out in listing.left_out if out.entry.is_norming)
    listing = replace(listing, entries=members, left_out=left_out)
    cohort = measure_cohort(
        listing, trainer, check_norming_group, settings, out_dir, execution or Execution()
    )
    with threadpool_limits(1):
        model = trainer.fit_norms_only(cohort, _identity(cohort, settings, "site-norms"))
    recorded = settings.recorded() | {
        "cascade": settings.table.model_dump(
            mode="json", include={"portable_only", "reference_free", "exclude"}
        )
    }
    return write_outputs(Outcome(model, {}), cohort, out_dir, warnings=warnings, settings=recorded)


def identify(
    cohort: Cohort[Any],
    *,
    name: str,
    version: str,
    description: str,
    seed: int,
    simulated: bool,
    inherited: Sequence[str] = (),
) -> Identity:
    """`inherited` are the fingerprints of a model that lent its norms."""
    counts = Counter(str(sample.entry.category) for sample in cohort.samples)
    return Identity(
        name=name,
        version=version,
        description=description,
        evidence="demonstration" if simulated else "cross_validated",
        feature_version=FEATURE_VERSION,
        training=TrainingRecord(
            people=len({sample.entry.subject for sample in cohort.samples}),
            recordings_by_category=dict(sorted(counts.items())),
            fingerprints=tuple(sorted({*fingerprints(cohort.samples), *inherited})),
            seed=seed,
            software_version=VERSION,
        ),
    )


def _identity(
    cohort: Cohort[Any], settings: Settings, default_name: str, norms_model: Model | None = None
) -> Identity:
    return identify(
        cohort,
        name=settings.name or default_name,
        version=settings.version,
        description=settings.description,
        seed=settings.seed,
        simulated=settings.simulated,
        inherited=() if norms_model is None else norms_model.training.fingerprints,
    )


def _norms_model(path: Path | None) -> CascadeModel | None:
    model = None if path is None else load_model(path)
    if model is not None and not isinstance(model, CascadeModel):
        raise ModelError("wrong_method", f"{path} is a {model.method} model, which has no norms.")
    return model


def _shared_norms_notices(norms_model: Model, cohort: Cohort[Any]) -> Iterator[Notice]:
    if shared := find_overlap(norms_model.training.fingerprints, cohort.samples).origins:
        yield Notice(
            code="norms_overlap_cohort",
            message=f"The borrowed norms' model has seen {len(shared)} of these recordings or "
            f"their subjects ({some_of(shared)}). Norms are not refitted in each fold, so the "
            "accuracy is optimistic. Train without norms_from to avoid that.",
        )
