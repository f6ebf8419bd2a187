"""A manifest: one row for each recording, with paths relative to the manifest."""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import cast

from pydantic import ValidationError

from eegtriage.assessment.age import age_from_birth_date, checked_age
from eegtriage.base.errors import InputError
from eegtriage.base.values import Category, Notice
from eegtriage.recording import ReadOptions, check_options, parse_channel_map
from eegtriage.recording.local import folder_parts
from eegtriage.recording.tables import parse_number
from eegtriage.training.cohorts.checks import refuse_all
from eegtriage.training.cohorts.cohort import Entry, Listing
from eegtriage.training.cohorts.columns import Row, column_name, quoted, read_table, sex_of

COLUMNS = (
    *("file", "subject", "age", "category", "birth_date", "recording_date", "site", "norming"),
    *("sex", "gender", "posture", "start_s", "end_s", "unit", "rate", "reference", "channel_map"),
    *("rest_mark", "ignore_states", "ignore_bad_channels"),
)
_CARRIED = (
    *("gcs", "hours_since_injury", "loss_of_consciousness", "amnesia"),
    *("sedation_or_intoxication", "anticoagulants"),
)
"""The clinical context in the service's export. It is there for people, and is no misspelling."""
_ALIASES = {name.replace("_", ""): name for name in COLUMNS} | {
    "start": "start_s",
    "end": "end_s",
    "rate_hz": "rate",
    "units": "unit",
    "age_years": "age",
    "date_of_birth": "birth_date",
}


def read_manifest(path: Path, defaults: ReadOptions, *, healthy: bool = False) -> Listing:
    """`defaults` fill blank cells. With `healthy`, no category column means category 1."""
    required = ("file", "subject") if healthy else ("file", "subject", "category")
    table = read_table(path, required, _ALIASES)
    if not table.rows:
        raise InputError("too_few_people", f"{path.name} lists no recordings.")
    unlabelled = healthy and "category" not in table.columns
    entries, problems = [], []
    for row in table.rows:
        try:
            entries.append(_entry(row, path.parent, defaults, 1 if unlabelled else _category(row)))
        except InputError as error:
            problems.append(InputError(error.code, f"At row {row.number}: {error.message}"))
    refuse_all(problems)
    if any(entry.norming for entry in entries):
        # Someone who ticks the members leaves the others blank.
        entries = [replace(entry, norming=bool(entry.norming)) for entry in entries]
    notices = list(table.notices)
    if ignored := [quoted(name) for name in table.columns if name not in COLUMNS + _CARRIED]:
        message = f"These columns of the manifest are not used: {', '.join(ignored)}."
        notices.append(Notice(code="ignored_columns", message=message))
    return Listing(tuple(entries), notices=tuple(notices))


def _entry(row: Row, folder: Path, defaults: ReadOptions, category: Category) -> Entry:
    for column in ("file", "subject"):
        if column not in row.cells:
            raise InputError("invalid_cell", f"the {column} is blank.")
    norming = row.flag_in("norming")
    if norming and category != 1:
        raise InputError("invalid_cell", "only category 1 can be in the norming group.")
    return Entry(
        origin=f"row {row.number}",
        file=_find(folder, row.cells["file"]),
        subject=row.cells["subject"],
        age=_age(row),
        category=category,
        site=column_name(row.cells.get("site", "")) or None,
        sex=sex_of(row),
        posture=row.cells.get("posture", "").casefold() or None,
        norming=norming,
        read=_read_options(row, defaults),
    )


def _category(row: Row) -> Category:
    text = row.cells.get("category", "")
    number = parse_number(text)
    if number is None or number not in (1, 2, 3):
        raise InputError(
            "unknown_category",
            f"unknown category {quoted(text)}. Use 1 (no injury), 2 (functional injury) or "
            "3 (structural injury).",
        )
    return cast(Category, int(number))


def _find(folder: Path, name: str) -> Path:
    """The file, also where Windows wrote the path or macOS named the file."""
    posix = name.replace("\\", "/")
    for spelling in (name, posix, unicodedata.normalize("NFD", posix)):
        # Unlike Path.exists, this takes any text, however long or odd.
        if os.path.exists(path := folder / spelling) and (path.is_file() or folder_parts(path)):  # noqa: PTH110
            return path
    advice = "" if name.isascii() else " If its letters look wrong, save the manifest as UTF-8."
    raise InputError("missing_file", f"the file {name!r} is missing from {folder}.{advice}")


def _age(row: Row) -> float | None:
    stated = row.number_in("age")
    if stated is not None:
        checked_age(stated)
    birth = row.date_in("birth_date")
    if birth is None:
        return stated
    recorded = row.date_in("recording_date")
    if recorded is None:
        if stated is None:
            raise InputError("invalid_age", "a birth_date needs a recording_date to give an age.")
        return stated
    age = age_from_birth_date(birth, recorded)
    if stated is not None and abs(stated - age) > 1:
        raise InputError("invalid_age", f"the age is {stated:g}, but the dates give {age:.1f}.")
    return age


def _read_options(row: Row, defaults: ReadOptions) -> ReadOptions:
    given = {
        "unit": row.cells.get("unit"),
        "reference": row.cells.get("reference"),
        "rate_hz": row.number_in("rate"),
        "start_s": row.number_in("start_s"),
        "end_s": row.number_in("end_s"),
        "channel_map": parse_channel_map(row.cells.get("channel_map", "")) or None,
        "rest_mark": row.cells.get("rest_mark"),
        "ignore_states": row.flag_in("ignore_states"),
        "ignore_bad_channels": row.flag_in("ignore_bad_channels"),
    }
    filled = {name: value for name, value in given.items() if value is not None}
    try:
        options = ReadOptions.model_validate(dict(defaults) | filled)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError("invalid_cell", f"{first['loc'][0]}: {first['msg']}.") from None
    check_options(options)
    return options
