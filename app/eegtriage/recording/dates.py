"""Dates in headers. One that is unreadable or a placeholder is simply absent."""

from contextlib import suppress
from datetime import date, datetime

DAYS_A_YEAR = 365.2425
MAX_AGE_YEARS = 120
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_FIRST_YEAR = 1971
"""Clocks that were never set, and programs that anonymise, give earlier times."""
_BLANK_DAYS = (date(1985, 1, 1), date(2000, 1, 1))
_FIRST_BIRTH_YEAR = 1902


def parse_moment(text: str, *patterns: str) -> datetime | None:
    """By the first of `strptime`'s patterns that fits. A month's English name counts as %m."""
    text = text.strip().upper()
    for number, name in enumerate(_MONTHS, 1):
        text = text.replace(name, f"{number:02}")
    for pattern in patterns:
        with suppress(ValueError):
            return datetime.strptime(text, pattern)
    return None


def real_start(moment: datetime | None) -> datetime | None:
    is_real = moment and moment.year >= _FIRST_YEAR and moment.date() not in _BLANK_DAYS
    return moment if is_real else None


def real_age(years: float | None) -> float | None:
    return round(years, 2) if years is not None and 0 < years <= MAX_AGE_YEARS else None


def age_at(birth: date | None, start: datetime | None) -> float | None:
    if birth is None or birth.year < _FIRST_BIRTH_YEAR or (start := real_start(start)) is None:
        return None
    return (start.toordinal() - birth.toordinal()) / DAYS_A_YEAR
