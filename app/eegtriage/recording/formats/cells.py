"""The numbers of a text table, a batch of rows at a time."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.base.values import FloatArray
from eegtriage.recording.source import malformed
from eegtriage.recording.tables import (
    WHITESPACE,
    detect_encoding,
    parse_number,
    split_row,
)

Coder: TypeAlias = Callable[[str], float]

BATCH_CHARACTERS = 2**20
COMMENT_MARKS = ("#", "%", "//")
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|#?n/?a|<na>|null|none|missing|[-?.]*|#\w+[!?]", re.I)
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)", re.ASCII)


def open_text(path: Path) -> IO[str]:
    with path.open("rb") as file:
        encoding = detect_encoding(file.read(2**16))
    return path.open(encoding=encoding, errors="replace")


def next_lines(file: IO[str]) -> list[str]:
    """About a batch of whole lines; none at the file's end."""
    text, rest = file.read(BATCH_CHARACTERS), file.readline(BATCH_CHARACTERS)
    if len(rest) == BATCH_CHARACTERS:
        raise InputError("too_large", "A line is over 1 MiB long. Put each sample on its own line.")
    return (text + rest).rstrip("\x1a\0").removesuffix("\n").split("\n") if text else []


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def parse_time(cell: str) -> float:
    """A number as it stands, a time of day in seconds, or NaN."""
    if (number := parse_number(cell)) is not None:
        return number
    if match := _TIME_OF_DAY.search(cell):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    return math.nan


@dataclass
class Grid:
    """The rows of samples in a text file."""

    path: Path
    lines_above: int
    delimiter: str
    decimal_comma: bool
    narrowest: int
    """A row with fewer cells has lost some. Columns for rare markers may be left off."""
    widest: int
    ends_short: bool = False
    """Whether the last row that was read broke off."""

    def read(
        self, columns: Sequence[int], clocks: Sequence[int], code: Coder | None = None
    ) -> Iterator[FloatArray]:
        """Shape (rows, columns + clocks). A missing value is NaN.

        With `code`, the columns hold text, and it gives a number for each cell.
        """
        coders = dict.fromkeys(columns, code) if code else {}
        with open_text(self.path) as file:
            number = 1 + sum(1 for _ in islice(file, self.lines_above))
            while lines := next_lines(file):
                values = self._parse_regular(lines, [*columns, *clocks], coders)
                if values is None:
                    values = self._parse_any(lines, number, columns, clocks, code)
                else:
                    self.ends_short = False
                number += len(lines)
                if len(values):
                    yield values

    def _parse_regular(
        self, lines: list[str], columns: list[int], coders: dict[Any, Coder]
    ) -> FloatArray | None:
        """NumPy's parser is twenty times faster, but takes only plain rows of numbers."""
        if self.delimiter == WHITESPACE:
            widths = {len(line.split()) for line in lines}
        else:
            widths = {line.count(self.delimiter) + 1 for line in lines}
        text = "\n".join(lines)
        if min(widths) < self.narrowest or max(widths) > self.widest or not lines[0].strip():
            return None
        if '"' in text or any(mark in text for mark in COMMENT_MARKS):
            return None
        if self.decimal_comma:
            if "." in text or self.delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        delimiter = None if self.delimiter == WHITESPACE else self.delimiter
        with suppress(ValueError):
            return np.loadtxt(
                lines, delimiter=delimiter, usecols=columns, converters=coders or None, ndmin=2
            )
        return None

    def _parse_any(
        self,
        lines: list[str],
        first: int,
        columns: Sequence[int],
        clocks: Sequence[int],
        code: Coder | None,
    ) -> FloatArray:
        rows = []
        for number, line in enumerate(lines, first):
            cells = split_row(line, self.delimiter)
            blank = not line.strip(" ")
            if (
                blank
                or not cells
                or (cells[0].startswith(COMMENT_MARKS) and not is_missing(cells[0]))
            ):
                continue
            if all(parse_number(cell) is None for cell in cells):
                # A spacer, a repeated header or a lost sample. A clock tells which; without one
                # the safe reading is a gap.
                if not clocks:
                    rows.append([math.nan] * len(columns))
                continue
            if any(cells[self.widest :]):
                raise malformed(
                    f"Line {number} has {len(cells)} cells, but there are {self.widest} columns."
                )
            self.ends_short = len(cells) < self.narrowest
            cells = ([] if self.ends_short else cells) + [""] * self.widest
            samples = [code(cells[c]) if code else self._sample(cells[c], number) for c in columns]
            rows.append(samples + [parse_time(cells[column]) for column in clocks])
        return np.array(rows)

    def _sample(self, cell: str, line: int) -> float:
        number = parse_number(cell)
        if number is None:
            if is_missing(cell):
                return math.nan
            raise malformed(
                f"Line {line} has '{excerpt(cell)}' where a sample belongs. Write plain numbers, "
                "without thousands separators, and leave missing ones empty."
            )
        if ("." if self.decimal_comma else ",") in cell:
            raise InputError(
                "ambiguous_table",
                f"Line {line} has '{excerpt(cell)}', but other numbers have a decimal "
                f"{'comma' if self.decimal_comma else 'point'}. Use one decimal mark, and no "
                "thousands separators.",
            )
        return number
