"""What stands above the samples in a text file: a preamble, column names, perhaps units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from pathlib import Path
from statistics import median_high

from eegtriage.base.errors import InputError
from eegtriage.recording.filters import parse_filters
from eegtriage.recording.formats.cells import Grid, is_missing, next_lines, open_text
from eegtriage.recording.labels import parse_label
from eegtriage.recording.limits import check_channel_count
from eegtriage.recording.source import NotARecording, Passband, unsupported
from eegtriage.recording.tables import WHITESPACE, parse_number, sniff_delimiter, split_row
from eegtriage.recording.units import parse_unit

_SAMPLED_ROWS = 100
_MOST_LINES_ABOVE = 2000
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.*\w)(?:[ _/,]+|\s+in\s+)(\S+)")
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)?|s?rate|sfreq|fs|abtastrate)(?:[ _]?\W?hz\W?)?"
    r"[\s\"]*[:=,;|\s][\s\"]*(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(k(?=hz))?",
    re.IGNORECASE,
)
_STATED_UNIT = re.compile(r"\b(?:units?|einheit)[\s\":=,;|]+([^\s\",;|]+)", re.IGNORECASE)
_FILTER_LINE = re.compile(r"(?im)^.*(?:filter|pass|cut\W?off|time const|\b(?:[hl]pf?|[hl]ff)\b).*")


@dataclass(frozen=True)
class Heading:
    grid: Grid
    columns: list[tuple[str, str]]
    """The name and the unit of each. A file without names gets #1, #2 and so on."""
    rate_hz: float | None
    unit: str
    """From the preamble, for columns without their own."""
    openbci: bool
    passband: Passband


def read_heading(path: Path) -> Heading:
    with open_text(path) as file:
        lines = next_lines(file)
    # The later lines are samples, however long the preamble is.
    filled = [line for line in lines if any(map(str.isdigit, line))]
    sample = filled[len(filled) // 2 :][:_SAMPLED_ROWS]
    delimiter = sniff_delimiter(sample)
    body = [split_row(line, delimiter) for line in sample]
    numbers = median_high([_count_numbers(row) for row in body] or [0])
    width = median_high([len(_trimmed(row)) for row in body] or [0])
    if not numbers or median_high([len(_words(row)) for row in body]) > numbers:
        raise NotARecording
    if sum(bool(row and parse_label(row[0])) for row in body) > len(body) / 2:
        raise unsupported("The table has a channel in each row. Put a channel in each column.")
    check_channel_count(width - 1)

    rows: list[list[str]] = []
    for line in lines[:_MOST_LINES_ABOVE]:
        row = split_row(line, delimiter)
        if 2 * _count_numbers(row) > numbers and not line.lstrip().startswith(("#", "%")):
            break
        rows.append(split_row(line.lstrip("#%/ "), delimiter))
    names_at = _find_names(rows, width)
    names = [] if names_at is None else _trimmed(_rejoined(rows[names_at], delimiter))
    names = _fitted(names, width, body, delimiter)
    below = rows[names_at + 1 :] if names_at is not None else []
    units = next((row for row in below if any(map(parse_unit, row))), [])
    units = [""] * (width - len(units)) * (delimiter == WHITESPACE) + units + [""] * len(names)

    preamble = "\n".join(
        line[:1000] for line in lines[: len(rows) if names_at is None else names_at]
    )
    # Rows of missing samples may come before the first whole one, and count as time.
    above = len(rows)
    while above and _is_lost_sample(rows[above - 1]):
        above -= 1
    marks = Counter(mark for row in body for mark in _decimal_marks(row))
    widest = max(len(names), median_high([len(row) for row in body]))
    openbci = "openbci" in preamble.lower()
    return Heading(
        grid=Grid(path, above, delimiter, marks[","] > marks["."], width, widest),
        columns=[
            _column(name or f"#{number}", unit)
            for number, (name, unit) in enumerate(zip(names, units, strict=False), 1)
        ],
        rate_hz=_stated_rate_hz(preamble),
        unit="uV" if openbci else next(filter(parse_unit, _STATED_UNIT.findall(preamble)), ""),
        openbci=openbci,
        passband=reduce(and_, map(parse_filters, _FILTER_LINE.findall(preamble)), Passband()),
    )


def _count_numbers(row: Sequence[str]) -> int:
    return sum(parse_number(cell) is not None for cell in row)


def _decimal_marks(row: Sequence[str]) -> list[str]:
    return [mark for cell in row for mark in ".," if mark in cell and parse_number(cell)]


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]


def _words(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if parse_number(cell) is None and not is_missing(cell)]


def _is_lost_sample(row: Sequence[str]) -> bool:
    return any(row) and not _words(row)


def _find_names(rows: Sequence[list[str]], width: int) -> int | None:
    """The row with the most sites, or else the last that is full of words other than units."""
    scores = [
        (sum(parse_label(cell) is not None for cell in row), at)
        for at, row in enumerate(rows)
        if 2 * sum(not parse_unit(word) for word in _words(row)) >= width
        and "=" not in "".join(row)
    ]
    return max(scores)[1] if scores else None


def _rejoined(row: list[str], delimiter: str) -> list[str]:
    """Blanks split "EEG Fp1 (uV)" in three."""
    if delimiter != WHITESPACE:
        return row
    names: list[str] = []
    for word in row:
        if names and (word.startswith(("(", "[")) or names[-1].upper() in ("EEG", "POL")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _fitted(names: list[str], width: int, body: Sequence[list[str]], delimiter: str) -> list[str]:
    """One name for each column. Names that might be shifted against the samples are refused."""
    if not names:
        return [""] * width
    cells = median_high([len(row) for row in body])
    # A last column of rare markers may be left off, but between blanks a spare word is more
    # likely half of a name.
    left_off = delimiter != WHITESPACE and not parse_label(names[-1])
    if width <= len(names) and (len(names) <= cells or left_off):
        return names
    # R leaves the column of row numbers unnamed.
    firsts = [parse_number(row[0]) or 0 for row in body[:5] if row]
    if len(names) == width - 1 and firsts == [firsts[0] + step for step in range(5)]:
        return ["", *names]
    raise InputError(
        "ambiguous_table",
        f"The table names {len(names)} columns, but its rows have {width} cells. Give each "
        "column one name, and do not use the comma both as the delimiter and as the decimal mark.",
    )


def _column(name: str, unit: str) -> tuple[str, str]:
    name = unicodedata.normalize("NFKC", name[:200])
    if match := _BRACKETED.fullmatch(name):
        inside = match[2].strip().removeprefix("in ")
        # "Fp1 (F7)" is a derivation, whose reference must not be lost.
        if not parse_label(inside):
            return match[1] or name, inside
    elif (match := _SUFFIXED.fullmatch(name)) and parse_unit(match[2]):
        return match[1].removesuffix(" in"), match[2]
    return name, unit.strip("()[]")


def _stated_rate_hz(preamble: str) -> float | None:
    for match in _STATED_RATE.finditer(preamble):
        # "Samples: 5000" is a count.
        if not re.match(r"samples?\W+\d", match[0], re.IGNORECASE):
            return (parse_number(match[1]) or 0) * (1000 if match[2] else 1)
    return None
