"""Joins a person's manifest rows into visits, by their `posture` column."""

from collections.abc import Sequence

from eegtriage.base.errors import InputError
from eegtriage.plugins.svm.model import checked_postures, posture_name
from eegtriage.training.cohorts.cohort import Entry

DEFAULT_POSTURE = "rest"
"""Of a cohort that names none."""


def listed_postures(entries: Sequence[Entry]) -> tuple[str, ...]:
    """The postures that the rows name, in order of first appearance."""
    names: dict[str, None] = {}
    for entry in entries:
        if name := posture_name(entry.posture or ""):
            names[name] = None
            try:
                checked_postures(list(names))
            except ValueError as error:
                raise InputError("invalid_postures", f"At {entry.origin}, {error}.") from None
    return tuple(names) or (DEFAULT_POSTURE,)


def visits(entries: Sequence[Entry], postures: Sequence[str]) -> list[list[int]]:
    """For each visit that has every posture, its rows in the order of `postures`.

    A visit is a person's rows of one category, so a baseline and a test after injury are two.
    With one posture, each row is a visit. Rows of other postures are passed over.
    """
    names = [posture_name(entry.posture or "") for entry in entries]
    if len(postures) == 1:
        return [[row] for row, name in enumerate(names) if name in ("", postures[0])]
    found: dict[tuple[str, int], dict[str, int]] = {}
    for row, (entry, name) in enumerate(zip(entries, names, strict=True)):
        if not name:
            raise InputError(
                "invalid_postures",
                f"At {entry.origin}, the posture is missing: give one of {', '.join(postures)}.",
            )
        visit = found.setdefault((entry.subject, entry.category), {})
        if name in postures and visit.setdefault(name, row) != row:
            raise InputError(
                "invalid_postures",
                f"At {entry.origin}, the subject, category and posture repeat those of "
                f"{entries[visit[name]].origin}, so the rows cannot be joined. Keep one.",
            )
    complete = (visit for visit in found.values() if len(visit) == len(postures))
    return [[visit[name] for name in postures] for visit in complete]
