"""A cohort's features as one tidy table: a row for each recording and feature."""

import io
import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from eegtriage.assessment.feature_table import FeatureTable, feature_frame
from eegtriage.base.errors import InputError, ModelError
from eegtriage.base.text import spreadsheet_text
from eegtriage.features import NAMES
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.files import Model
from eegtriage.training.cascade import CascadeTrainer, Measures
from eegtriage.training.cohorts.cohort import Cohort, Entry, Listing
from eegtriage.training.cohorts.intake import Execution, list_cohort, measure_cohort
from eegtriage.training.outputs.folder import check_out_dir, save
from eegtriage.training.settings import Settings

USERS_TEXT = ("listed_at", "file", "subject", "sex", "site", "posture")


def write_features(
    source: Path, out: Path, model: Model, settings: Settings, execution: Execution
) -> Cohort[Measures]:
    """Measure as training does, and z-score against the model's norms."""
    if not isinstance(model, CascadeModel):
        raise ModelError(
            "wrong_method", f"{model.name} is a {model.method} model: it has no norms."
        )
    encode = {".csv": _csv, ".parquet": _parquet}.get(out.suffix.lower())
    if encode is None:
        raise InputError("invalid_option", "--out takes a file ending in .csv or .parquet.")
    if encode is _parquet and find_spec("pyarrow") is None:
        raise InputError("invalid_option", "Parquet needs pyarrow: install eegtriage[parquet].")
    check_out_dir(out.parent, [out.name])

    trainer = CascadeTrainer.for_model(model)
    settings = settings.model_copy(update={"method": model.method})
    listing, is_labelled = _listed(source, settings, trainer)
    cohort = measure_cohort(listing, trainer, _check_any, settings, out, execution)
    folder = source if source.is_dir() else source.parent
    if listing.unpacked is not None:
        folder = listing.unpacked.manifest.parent
    frame = _tidy(cohort, model, folder)
    if not is_labelled:
        del frame["category"]
    save(out.parent, {out.name: encode(frame)})
    return cohort


def _listed(source: Path, settings: Settings, trainer: CascadeTrainer) -> tuple[Listing, bool]:
    """With whether it has categories, which a table of features can do without."""
    try:
        return list_cohort(source, settings, trainer.sites), True
    except InputError as error:
        if error.code != "missing_column":
            raise
    return list_cohort(source, settings, trainer.sites, healthy=True), False


def _check_any(entries: Sequence[Entry]) -> None:
    if not entries:
        raise InputError("too_few_people", "The cohort has no recording to use.")


def _tidy(cohort: Cohort[Measures], model: CascadeModel, folder: Path) -> pd.DataFrame:
    recordings = pd.DataFrame(
        {
            "listed_at": sample.entry.origin,
            "file": Path(os.path.relpath(sample.entry.file, folder)).as_posix(),
            **{
                column: getattr(sample.entry, column)
                for column in ("subject", "age", "category", "sex", "site", "posture")
            },
            "clean_epochs": sample.clean_epochs,
            "warnings": " ".join(sample.notice_codes),
        }
        for sample in cohort.samples
    ).dropna(axis="columns", how="all")
    names = feature_frame(FeatureTable(NAMES, np.zeros((len(NAMES), 2)))).reset_index()
    univariate = np.array([sample.data.features for sample in cohort.samples])
    values, z = model.norms.values_and_z_scores(univariate, cohort.ages)
    return recordings.merge(names, how="cross").assign(value=values.ravel(), z=z.ravel())


def _csv(frame: pd.DataFrame) -> bytes:
    """With the mark by which a spreadsheet knows UTF-8."""
    texts = {
        column: frame[column].map(
            {text: spreadsheet_text(text) for text in frame[column].dropna().unique()}
        )
        for column in USERS_TEXT
        if column in frame
    }
    table: str = frame.assign(**texts).to_csv(index=False)
    return table.encode("utf-8-sig", "backslashreplace")


def _parquet(frame: pd.DataFrame) -> bytes:
    stream = io.BytesIO()
    frame.to_parquet(stream, index=False)
    return stream.getvalue()
