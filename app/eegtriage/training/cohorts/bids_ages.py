"""A participant's age in a BIDS folder: in its stated unit, and as it was at the visit."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from eegtriage.assessment.age import checked_age
from eegtriage.base.errors import InputError
from eegtriage.recording.bids_names import entities
from eegtriage.recording.dates import DAYS_A_YEAR
from eegtriage.recording.encodings import decode
from eegtriage.recording.tables import parse_number
from eegtriage.training.cohorts.columns import Row, column_name, quoted, read_file, read_table

_YEARS = {
    "y|yrs?|years?|a": 1.0,
    "m|mos?|mths?|months?": 1 / 12,
    "w|wks?|weeks?": 7 / DAYS_A_YEAR,
    "d|days?": 1 / DAYS_A_YEAR,
}
_COLUMN = re.compile(r"age(?:_at_(?:visit|scan|session|recording))?(?:_in)?(?:_([a-z]+))?")
_CELL = re.compile(r"(.*?)\s*([a-z]*)")
_HIDDEN = "89+"
"""BIDS hides the greatest ages behind this mark."""


def age_in(row: Row, dictionaries: Sequence[Path]) -> float | None:
    """In years. The unit is the cell's own, its column's, or that of the first dictionary."""
    for column, text in row.cells.items():
        named = _COLUMN.fullmatch(column)
        if not named or (named[1] and _years(named[1]) is None):
            continue
        if text == _HIDDEN:
            return 89.0
        cell = _CELL.fullmatch(text.casefold())
        if not cell or (number := parse_number(cell[1])) is None:
            raise InputError("invalid_cell", f"age must be a number, not {quoted(text)}.")
        unit = cell[2] or named[1] or _stated_unit(column, dictionaries)
        if (years := _years(unit)) is None:
            raise InputError(
                "invalid_age", f"the age is in {quoted(unit)}, not years, months, weeks or days."
            )
        return checked_age(number if years == 1 else round(number * years, 3))
    return None


def age_at_visit(root: Path, file: Path) -> float | None:
    """From the recording's row in scans.tsv, or else its session's in sessions.tsv."""
    own = entities(file.name)
    person = root / file.relative_to(root).parts[0]
    visit = file.parent.parent
    scans = visit / "_".join([*visit.relative_to(root).parts, "scans.tsv"])
    wanted = (
        (scans, {"filename": file.relative_to(visit).as_posix()}),
        (person / f"{person.name}_sessions.tsv", {"session_id": own.get("ses")}),
        (root / "sessions.tsv", {"participant_id": own.get("sub"), "session_id": own.get("ses")}),
    )
    for table, keys in wanted:
        if not table.is_file() or None in keys.values():
            continue
        general = root / table.with_suffix(".json").name.rpartition("_")[2]
        dictionaries = [table.with_suffix(".json"), general, root / "participants.json"]
        for row in read_table(table, ()).rows:
            if all(label_of(row.cells.get(key, "")) == label for key, label in keys.items()):
                try:
                    if (age := age_in(row, dictionaries)) is not None:
                        return age
                except InputError as error:
                    raise InputError(error.code, f"In {table.name}: {error.message}") from None
    return None


def label_of(identifier: str) -> str:
    return re.sub(r"(?i)^(sub|ses)-", "", identifier)


def _years(unit: str) -> float | None:
    word = re.sub(r"(?i)^in |\(s\)| old$|[()]", "", unit.strip()).casefold()
    return next((years for spelt, years in _YEARS.items() if re.fullmatch(spelt, word)), None)


def _stated_unit(column: str, dictionaries: Sequence[Path]) -> str:
    for path in filter(Path.is_file, dictionaries):
        try:
            columns = json.loads(decode(read_file(path)), strict=False)
            entry = {column_name(name): each for name, each in columns.items()}.get(column, {})
            fields = entry if isinstance(entry, dict) else {"description": entry}
            fields = {key.casefold(): str(value) for key, value in fields.items()}
        except (ValueError, AttributeError, RecursionError):
            raise InputError(
                "invalid_sidecar", f"{path.name} is malformed, so the unit of age is unknown."
            ) from None
        if (unit := fields.get("units", fields.get("unit", "n/a"))) not in ("n/a", ""):
            return str(unit)
        prose = " ".join(fields.get(key, "") for key in ("longname", "description"))
        if said := re.search(r"(?i)(?:\bin |\()(year|month|week|day)s\b", prose):
            return said[1]
    return "years"
