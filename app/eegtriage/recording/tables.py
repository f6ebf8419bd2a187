"""Tables as people and spreadsheets save them: the encoding, the delimiter and the numbers."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence

from eegtriage.base.errors import InputError
from eegtriage.recording.encodings import decode as decode
from eegtriage.recording.encodings import detect_encoding as detect_encoding

WHITESPACE = " "
"""As a delimiter, any run of blanks."""

_DELIMITERS = ("\t", ";", "|", ",")
_NUMBER = re.compile(r"[+-]?(\d+\.?|\d*[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t;|,])"?', re.IGNORECASE)
_SNIFFED_LINES = 200


def split_row(line: str, delimiter: str) -> list[str]:
    """The cells of one line, unquoted and trimmed."""
    if '"' not in line:
        cells = line.split(None if delimiter == WHITESPACE else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == WHITESPACE else line
        cells = next(iter(_parse(line, delimiter)), [])
    return [cell.strip() for cell in cells]


def sniff_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that gives the most lines the same number of cells."""
    filled = [line for line in lines if line.strip()][:_SNIFFED_LINES]
    if filled and (declared := _DECLARED_DELIMITER.fullmatch(filled[0].strip())):
        return declared[1]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(split_row(line, delimiter)) for line in filled)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_DELIMITERS, key=agreement)
    if 2 * agreement(best) < len(filled):
        return WHITESPACE
    # In "1,5 2,5" the commas are decimal.
    words = filled[-1].split() if filled else []
    if best == "," and len(words) > 1 and all(parse_number(word) is not None for word in words):
        return WHITESPACE
    return best


def read_rows(content: bytes | str, *, by_line: bool = False) -> list[tuple[int, list[str]]]:
    """Each row of a small table that holds something, with its number counted from 1.

    With `by_line` no cell spans lines, so a stray quote swallows no row, and tabs come first.
    """
    text = (decode(content) if isinstance(content, bytes) else content).rstrip("\x1a\0")
    lines = re.split(r"\r\n?|\n", text)
    delimiter = "\t" if by_line and "\t" in lines[0].strip() else sniff_delimiter(lines)
    if delimiter == WHITESPACE or by_line:
        rows = [split_row(line, delimiter) for line in lines]
    else:
        rows = [[cell.strip() for cell in row] for row in _parse(text, delimiter)]
    return [(number, row) for number, row in enumerate(rows, 1) if any(row)]


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None. A comma never marks thousands."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def _parse(text: str, delimiter: str) -> list[list[str]]:
    stream = io.StringIO(text, newline=None)
    try:
        return list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        message = "The table has a cell that is far too long, or a quote that is never closed."
        raise InputError("malformed_file", message) from error
