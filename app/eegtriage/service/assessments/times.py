"""When something happened, kept as exactly as it is known: a day, a clock's time, or an instant."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field

from eegtriage.report.clinical import roughly
from eegtriage.service.problems import InvalidRequest

_ISO = re.compile(
    r"(19|2\d)\d\d(-?\d\d){2}([T ]\d\d(:?\d\d){1,2}([.,]\d+)? ?(Z|[+-](0\d|1[0-4])(:?[0-5]\d)?)?)?",
    re.ASCII,
)
_CLOCK_SLACK = timedelta(minutes=15)
"""How far another machine's clock may run ahead of ours."""
_FURTHEST_ZONE = timedelta(hours=14)
_RESET_YEARS = (2000, 2001)
"""Clocks that lose their battery, and programs that anonymise, start on 1 January of these."""
_FIRST_YEAR = 1986
"""EDF writes 1985 for an unknown date, and other formats count from before that."""


def _iso(text: str) -> str:
    text = text.strip().upper()
    if not _ISO.fullmatch(text):
        raise ValueError("Write the time in ISO 8601, as in 2026-01-31T08:00:00+01:00")
    time = datetime.fromisoformat(re.sub(r" (?=[Z+-])", "", text))
    if abs(time.utcoffset() or timedelta()) > _FURTHEST_ZONE:
        raise ValueError("No time zone has this offset")
    return time.isoformat() if len(text) > len("2026-01-31") else time.date().isoformat()


@cache
def zone_names() -> dict[str, str]:
    """By their spelling in lower case."""
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime"})}


def _zone(name: str) -> str:
    if known := zone_names().get(name.strip().lower()):
        return known
    raise ValueError("Name a time zone as in Europe/Berlin or UTC")


Moment = Annotated[str, AfterValidator(_iso), Field(examples=["2026-01-31T08:00:00+01:00"])]
Zone = Annotated[str, AfterValidator(_zone), Field(examples=["Europe/Berlin"])]


def settled(field: str, moment: str | None, zone: str | None) -> str | None:
    """A caller's time with its offset. A day stays a day."""
    if moment is None:
        return None
    time = datetime.fromisoformat(moment)
    if "T" in moment and time.tzinfo is None:
        if zone is None:
            raise InvalidRequest(
                f"{field}: The time has no zone. Add an offset, as in {moment}+01:00, or give "
                "time_zone."
            )
        if (time := _placed(time, zone)).tzinfo is None:
            raise InvalidRequest(
                f"{field}: The clocks changed then in {zone}, so this time came twice or not at "
                "all. Give it with its offset, or in UTC."
            )
        moment = time.isoformat()
    if _is_ahead(time):
        raise InvalidRequest(f"{field}: The time lies in the future. Check it, and its zone.")
    return moment


def from_file(started_at: datetime | None, zone: str | None) -> str | None:
    """A file's start time, unless it is a placeholder or lies in the future."""
    if started_at is None or not _FIRST_YEAR <= started_at.year <= date.today().year + 1:
        return None
    is_midnight = started_at.time() == datetime.min.time()
    is_new_year = (started_at.month, started_at.day) == (1, 1)
    if is_new_year and (is_midnight or started_at.year in _RESET_YEARS):
        return None
    if started_at.tzinfo is None and zone is not None:
        started_at = _placed(started_at, zone)
    return None if _is_ahead(started_at) else started_at.isoformat(timespec="seconds")


def columns(moment: str | None, source: str | None) -> dict[str, object]:
    """Those of `assessments` that hold the time of recording."""
    return {
        "recorded_at": moment,
        "recorded_at_source": moment and source,
        "recorded_about": moment and roughly(moment),
    }


def _placed(time: datetime, zone: str) -> datetime:
    """Still without a zone where a change of the clocks makes it ambiguous."""
    first, second = (time.replace(tzinfo=ZoneInfo(zone), fold=fold) for fold in (0, 1))
    return first if first.utcoffset() == second.utcoffset() else time


def _is_ahead(time: datetime) -> bool:
    earliest = time if time.tzinfo else time.replace(tzinfo=UTC) - _FURTHEST_ZONE
    return earliest > datetime.now(UTC) + _CLOCK_SLACK
