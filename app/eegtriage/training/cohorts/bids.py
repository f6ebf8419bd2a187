"""A BIDS folder as a cohort: participants.tsv gives the labels, and sidecars the reading."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import Field

from eegtriage.assessment.age import checked_age
from eegtriage.base.errors import InputError
from eegtriage.base.values import Category, Frozen, Notice
from eegtriage.recording import (
    MAX_DURATION_S,
    ReadOptions,
    check_options,
    check_recording,
    local_parts,
)
from eegtriage.recording.tables import decode, parse_number
from eegtriage.training.cohorts.checks import refuse_all
from eegtriage.training.cohorts.cohort import Entry, LeftOut, Listing
from eegtriage.training.cohorts.columns import (
    Row,
    column_name,
    quoted,
    read_file,
    read_table,
    sex_of,
)
from eegtriage.training.cohorts.rest import Event, rest_blocks

_LABEL = re.compile(r"[A-Za-z0-9+]{1,100}")
_ENDINGS = (".edf", ".bdf", ".vhdr", ".set", ".fif")


class BidsSettings(Frozen):
    column: str
    """The column of participants.tsv that holds the groups."""
    categories: dict[str, Category] = Field(min_length=1)
    """The category of each of its values. People with another value take no part."""
    session: str | None = None
    task: str | None = None
    rest_event: str | None = None
    """The `trial_type` or `value` that marks eyes-closed rest. Without it, all is rest."""
    subject_prefix: str = ""
    """Keeps the `sub-001` of one data set apart from that of another."""


def read_bids(
    root: Path, settings: BidsSettings, defaults: ReadOptions, sites: Sequence[str]
) -> Listing:
    """The recordings of each participant in a mapped group. `defaults` overrule the sidecars."""
    people, unmapped = _participants(root, settings)
    files = _recordings(root, [person.subject for person in people], settings)
    entries, left_out = [], []
    for person in people:
        folder = person.subject
        person = replace(person, subject=settings.subject_prefix + folder)
        if not files[folder]:
            left_out.append(LeftOut(person, "No EEG file for this session and task."))
        for number, file in enumerate(files[folder], start=1):
            origin = person.origin + (f", file {number}" if len(files[folder]) > 1 else "")
            entry = replace(person, origin=origin, file=file)
            try:
                entry = replace(entry, read=_read_options(root, file, defaults, sites))
                entries.append(_at_rest(root, entry, settings.rest_event))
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


def _participants(root: Path, settings: BidsSettings) -> tuple[list[Entry], int]:
    """An entry for each mapped participant, with their folder as its file; and how many are not."""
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
    problems = []
    for row, group in zip(table.rows, groups, strict=True):
        origin = f"row {row.number} of participants.tsv"
        try:
            if group in categories:
                person = _participant(root, row, origin, categories[group])
                if (first := people.setdefault(person.subject, person)) is not person:
                    raise InputError("invalid_cell", f"this participant is also at {first.origin}.")
        except InputError as error:
            problems.append(InputError(error.code, f"At {origin}: {error.message}"))
    refuse_all(problems)
    return list(people.values()), len(groups) - len(people)


def _group(value: str) -> str:
    number = parse_number(value)
    return value.strip().casefold() if number is None else f"{number:.15g}"


def _participant(root: Path, row: Row, origin: str, category: Category) -> Entry:
    text = row.cells.get("participant_id", "")
    prefixed = text.casefold().startswith("sub-")
    label = text[4:] if prefixed else text
    if not (_LABEL.fullmatch(label) and (prefixed or (root / f"sub-{label}").is_dir())):
        raise InputError("invalid_cell", f"{quoted(text)} is not a participant_id like sub-001.")
    # BIDS hides the greatest ages behind this mark.
    age = 89.0 if row.cells.get("age") == "89+" else row.number_in("age")
    return Entry(
        origin=origin,
        file=root / f"sub-{label}",
        subject=f"sub-{label}",
        age=None if age is None else checked_age(age),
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
        and _entities(file).get("split", "01") == "01"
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
    labels = [_entities(file).get(entity, "") for file in files]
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


def _entities(file: Path) -> Mapping[str, str]:
    pairs = (part.partition("-") for part in file.name.split("_")[:-1])
    return {key: label for key, _, label in pairs}


def _sidecars(root: Path, file: Path, suffix: str) -> Iterator[Path]:
    """The files that apply by BIDS's inheritance principle, the most specific last."""
    own = _entities(file).items()
    for folder in reversed(file.relative_to(root).parents):
        found = (root / folder).glob(f"*{suffix}")
        for path in sorted(found, key=lambda path: (len(_entities(path)), path)):
            if path.name.split("_")[-1] == suffix and _entities(path).items() <= own:
                yield path


def _read_options(
    root: Path, file: Path, defaults: ReadOptions, sites: Sequence[str]
) -> ReadOptions:
    options = defaults.model_copy(
        update={"reference": defaults.reference or _reference(root, file)}
    )
    try:
        check_recording(local_parts(file), options, sites=sites)
    except InputError as error:
        # Converters often write V here whatever the file holds, so a file's own unit comes first.
        if error.code != "missing_unit" or (unit := _unit(root, file)) is None:
            raise
        return options.model_copy(update={"unit": unit})
    return options


def _reference(root: Path, file: Path) -> str | None:
    """The sidecar's reference. It is free text, and what the reader does not know is unknown."""
    reference = None
    for path in _sidecars(root, file, "eeg.json"):
        try:
            reference = json.loads(decode(read_file(path))).get("EEGReference", reference)
        except (ValueError, AttributeError, RecursionError) as error:
            raise InputError("invalid_sidecar", f"Its eeg.json is malformed: {error}.") from None
    try:
        check_options(ReadOptions(reference=str(reference)))
    except InputError:
        return None
    return reference if isinstance(reference, str) else None


def _unit(root: Path, file: Path) -> str | None:
    """The unit of the EEG channels, if they share one."""
    for path in list(_sidecars(root, file, "channels.tsv"))[-1:]:
        rows = [row.cells for row in read_table(path, ("name",)).rows]
        units = {r["units"] for r in rows if r.get("type", "EEG").upper() == "EEG" and "units" in r}
        if len(units) == 1:
            return units.pop()
    return None


def _at_rest(root: Path, entry: Entry, rest_event: str | None) -> Entry:
    if rest_event is None:
        return entry
    events = _events(root, entry.file)
    blocks = rest_blocks(
        events, rest_event, entry.read.start_s or 0, entry.read.end_s or MAX_DURATION_S
    )
    if not blocks:
        names = sorted({event.names[0] for event in events if event.names})[:10]
        raise InputError(
            "no_rest",
            f"No {quoted(rest_event)} event marks rest. The events are: "
            f"{', '.join(map(quoted, names)) or 'none'}.",
        )
    span = {"start_s": blocks[0].start_s, "end_s": blocks[-1].end_s}
    return replace(entry, read=entry.read.model_copy(update=span), blocks=blocks)


def _events(root: Path, file: Path) -> list[Event]:
    paths = list(_sidecars(root, file, "events.tsv"))
    if not paths:
        raise InputError("no_rest", "It has no events.tsv to say where the rest is.")
    events = []
    try:
        for row in read_table(paths[-1], ("onset",)).rows:
            names = tuple(row.cells[c] for c in ("trial_type", "value") if c in row.cells)
            if (onset_s := row.number_in("onset")) is not None:
                events.append(Event(onset_s, row.number_in("duration") or 0, names))
    except InputError as error:
        raise InputError(error.code, f"Its events cannot be read: {error.message}") from None
    return events
