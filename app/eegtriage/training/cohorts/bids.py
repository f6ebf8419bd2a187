"""A BIDS folder as a cohort: participants.tsv gives the labels, and the reader applies sidecars."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from pydantic import Field

from eegtriage.base.errors import InputError
from eegtriage.base.values import Category, Frozen, Notice
from eegtriage.recording import (
    ReadOptions,
    check_options,
    check_recording,
    local_parts,
)
from eegtriage.recording.bids_names import entities
from eegtriage.recording.tables import parse_number
from eegtriage.training.cohorts.bids_ages import age_at_visit, age_in, label_of
from eegtriage.training.cohorts.checks import refuse_all
from eegtriage.training.cohorts.cohort import Entry, LeftOut, Listing
from eegtriage.training.cohorts.columns import (
    Row,
    column_name,
    quoted,
    read_table,
    sex_of,
)

_LABEL = re.compile(r"[A-Za-z0-9+]{1,100}")
_ENDINGS = (".edf", ".bdf", ".vhdr", ".set", ".fif")

Visits: TypeAlias = dict[str, float | None]
"""A person's age in participants.tsv, by session where it has a row for each; else by no label."""


class BidsSettings(Frozen):
    column: str
    """The column of participants.tsv that holds the groups."""
    categories: dict[str, Category] = Field(min_length=1)
    """The category of each of its values. People with another value take no part."""
    session: str | None = None
    task: str | None = None
    rest_event: str | None = None
    """The `trial_type` or `value` that marks eyes-closed rest, if it is none of the usual ones."""
    subject_prefix: str = ""
    """Keeps the `sub-001` of one data set apart from that of another."""


def read_bids(
    root: Path, settings: BidsSettings, defaults: ReadOptions, sites: Sequence[str]
) -> Listing:
    """The recordings of each participant in a mapped group. `defaults` overrule the sidecars."""
    if settings.rest_event:
        defaults = defaults.model_copy(update={"rest_mark": settings.rest_event})
        check_options(defaults)
    people, visits, unmapped = _participants(root, settings)
    files = _recordings(root, [person.subject for person in people], settings)
    entries, left_out = [], []
    for person in people:
        folder = person.subject
        person = replace(person, subject=settings.subject_prefix + folder, read=defaults)
        if not files[folder]:
            left_out.append(LeftOut(person, "No EEG file for this session and task."))
        for number, file in enumerate(files[folder], start=1):
            origin = person.origin + (f", file {number}" if len(files[folder]) > 1 else "")
            entry = replace(person, origin=origin, file=file)
            try:
                check_recording(local_parts(file), defaults, sites=sites)
                entries.append(_visit(root, entry, visits[folder]))
            except InputError as error:
                left_out.append(LeftOut(entry, error.message))
    notices = []
    if unmapped:
        message = (
            f"{unmapped} participants take no part: bids.categories does not map their "
            f"{quoted(settings.column)}."
        )
        notices.append(Notice(code="unmapped_participants", message=message))
    return Listing(tuple(entries), tuple(left_out), tuple(notices))


def _participants(root: Path, settings: BidsSettings) -> tuple[list[Entry], dict[str, Visits], int]:
    """An entry for each mapped participant, with their folder as its file; their ages; and how
    many are not mapped."""
    column = column_name(settings.column)
    table = read_table(root / "participants.tsv", ("participant_id", column))
    categories = {_group(value): category for value, category in settings.categories.items()}
    groups = [_group(row.cells.get(column, "n/a")) for row in table.rows]
    if absent := [value for value in categories if value not in groups]:
        raise InputError(
            "unknown_category",
            f"No participant has {quoted(settings.column)} = {quoted(absent[0])}. The column "
            f"holds {', '.join(map(quoted, sorted(set(groups))[:10])) or 'nothing'}.",
        )
    people: dict[str, Entry] = {}
    visits: dict[str, Visits] = defaultdict(dict)
    problems = []
    for row, group in zip(table.rows, groups, strict=True):
        origin = f"row {row.number} of participants.tsv"
        try:
            if group in categories:
                person = _participant(root, row, origin, categories[group])
                first = people.setdefault(person.subject, person)
                session = label_of(row.cells.get("session_id", ""))
                if session in visits[person.subject] or first.category != person.category:
                    raise InputError("invalid_cell", f"this participant is also at {first.origin}.")
                visits[person.subject][session] = person.age
        except InputError as error:
            problems.append(InputError(error.code, f"At {origin}: {error.message}"))
    refuse_all(problems)
    return list(people.values()), visits, sum(group not in categories for group in groups)


def _group(value: str) -> str:
    number = parse_number(value)
    return value.strip().casefold() if number is None else f"{number:.15g}"


def _participant(root: Path, row: Row, origin: str, category: Category) -> Entry:
    text = row.cells.get("participant_id", "")
    prefixed = text.casefold().startswith("sub-")
    label = text[4:] if prefixed else text
    if not (_LABEL.fullmatch(label) and (prefixed or (root / f"sub-{label}").is_dir())):
        raise InputError("invalid_cell", f"{quoted(text)} is not a participant_id like sub-001.")
    return Entry(
        origin=origin,
        file=root / f"sub-{label}",
        subject=f"sub-{label}",
        age=age_in(row, [root / "participants.json"]),
        category=category,
        site=column_name(row.cells.get("site", "")) or None,
        sex=sex_of(row),
    )


def _recordings(root: Path, people: Sequence[str], settings: BidsSettings) -> dict[str, list[Path]]:
    files = sorted(
        file
        for person in people
        for pattern in ("eeg/*_eeg.*", "ses-*/eeg/*_eeg.*")
        for file in (root / person).glob(pattern)
        if file.suffix.lower() in _ENDINGS
        and not file.name.startswith(".")
        and entities(file.name).get("split", "01") == "01"
    )
    if not files:
        raise InputError(
            "missing_file",
            f"{root} holds no EEG files for these participants: none is named like "
            f"sub-*/[ses-*/]eeg/*_eeg with one of the endings {', '.join(_ENDINGS)}.",
        )
    files = _choose(files, "ses", "session", settings.session)
    files = _choose(files, "task", "task", settings.task)
    refuse_all(
        [
            InputError("missing_file", f"{file} links to data that has not been downloaded.")
            for file in files
            if not file.exists()
        ]
    )
    return {person: [f for f in files if f.is_relative_to(root / person)] for person in people}


def _choose(files: list[Path], entity: str, setting: str, wanted: str | None) -> list[Path]:
    """Never pools silently: a later session may be of people who have recovered."""
    labels = [entities(file.name).get(entity, "") for file in files]
    listed = ", ".join(map(quoted, sorted(set(labels))))
    if wanted is None:
        if len(set(labels)) > 1:
            raise InputError("invalid_settings", f"Set bids.{setting} to one of {listed}.")
        return files
    label = wanted.casefold().removeprefix(f"{entity}-")
    chosen = [file for file, own in zip(files, labels, strict=True) if own.casefold() == label]
    if not chosen:
        raise InputError(
            "invalid_settings", f"No recording has {setting} {quoted(wanted)}. There are: {listed}."
        )
    return chosen


def _visit(root: Path, entry: Entry, visits: Visits) -> Entry:
    """With the age at its visit, from the most specific table that gives one."""
    listed = visits.get(entities(entry.file.name).get("ses", ""), visits.get(""))
    return replace(entry, age=age_at_visit(root, entry.file) or listed)
