"""A person's age, checked or worked out."""

from datetime import date

from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice
from eegtriage.recording.dates import DAYS_A_YEAR
from eegtriage.recording.dates import MAX_AGE_YEARS as MAX_AGE_YEARS

CONFLICT_YEARS = 2.0
CONFLICT_SHARE = 0.1
"""Ages are given in whole years, and anonymised headers keep only the year of birth."""


def checked_age(age: float | None) -> float:
    if age is None:
        raise InputError("age_required", "Give an age or a birth date: the norms depend on it.")
    if not 0 < age <= MAX_AGE_YEARS:
        raise InputError(
            "invalid_age",
            f"The age must be above 0 and at most {MAX_AGE_YEARS} years, not {age:g}.",
        )
    return age


def age_from_birth_date(birth: date, on: date) -> float:
    """The age in years on the day of the recording."""
    if birth >= on:
        raise InputError("invalid_age", "The birth date must lie before the recording's date.")
    return checked_age(round((on - birth).days / DAYS_A_YEAR, 3))


def age_conflict(age: float, stated_age: float | None) -> list[Notice]:
    """The warning, if the file's header clearly gives another age. It quotes no header."""
    if stated_age is None or abs(age - stated_age) <= max(CONFLICT_YEARS, CONFLICT_SHARE * age):
        return []
    message = (
        f"The age {age:g} was used as given, but the file's header shows a clearly different one. "
        "Check the age, and that this is the right patient's recording."
    )
    return [Notice(code="age_conflict", message=message)]
