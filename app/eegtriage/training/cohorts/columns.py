"""A table of people or events with named columns, and the kinds of cell that it holds."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.base.values import Notice
from eegtriage.recording.encodings import CODE_PAGES, decode, likely_code_pages
from eegtriage.recording.formats.format import Part
from eegtriage.recording.formats.workbook import is_workbook
from eegtriage.recording.isolation import read_sheets
from eegtriage.recording.tables import parse_number, read_rows

MAX_TABLE_BYTES = 64 * 2**20
_BLANKS = {"", "n/a", "na", "nan", "null", "-"}
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0"}
_SEXES = {
    **dict.fromkeys(("f", "w", "woman", "girl"), "female"),
    **dict.fromkeys(("m", "man", "boy"), "male"),
    **dict.fromkeys(("u", "unknown"), ""),
    "o": "other",
}
_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)([T ].*)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    number: int
    """As a spreadsheet counts it."""
    cells: Mapping[str, str]
    """By `column_name`. Blank cells are absent."""

    def number_in(self, column: str) -> float | None:
        if (text := self.cells.get(column)) is None:
            return None
        if (number := parse_number(text)) is None:
            raise InputError("invalid_cell", f"{column} must be a number, not {quoted(text)}.")
        return number

    def flag_in(self, column: str) -> bool | None:
        if (text := self.cells.get(column)) is None:
            return None
        if text.casefold() not in _YES | _NO:
            raise InputError("invalid_cell", f"{column} must be yes or no, not {quoted(text)}.")
        return text.casefold() in _YES

    def date_in(self, column: str) -> date | None:
        if (text := self.cells.get(column)) is None:
            return None
        readings = _dates(text)
        if len(readings) != 1:
            fault = "could be day first or month first" if readings else "is not a date"
            raise InputError(
                "invalid_cell", f"{column} {quoted(text)} {fault}. Write it as YYYY-MM-DD."
            )
        return readings.pop()


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    notices: tuple[Notice, ...] = ()


def quoted(text: str) -> str:
    return f"'{excerpt(text)}'"


def column_name(text: str) -> str:
    """`Birth date` and `birth-date` both give `birth_date`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def sex_of(row: Row) -> str | None:
    """Numbers are kept as they are, since no coding of them is common to all."""
    word = column_name(row.cells.get("sex") or row.cells.get("gender", ""))
    return _SEXES.get(word, word) or None


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InputError("unreadable_file", f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_TABLE_BYTES:
        raise InputError("unreadable_file", f"{path} is too large to be a table or settings.")
    return content


def read_table(
    path: Path, required: Sequence[str], aliases: Mapping[str, str] | None = None
) -> Table:
    """The rows under the first line that names the `required` columns. Titles may precede it."""
    sheets, notices = _texts(path)
    tables = [lines for text in sheets if (lines := read_rows(text))]
    if not tables:
        raise InputError("invalid_table", f"{path.name} is empty.")

    def names(cells: Sequence[str]) -> list[str]:
        return [(aliases or {}).get(name, name) for name in map(column_name, cells)]

    lines, (number, header) = max(
        ((lines, line) for lines in tables for line in lines[:100]),
        key=lambda found: len(set(required) & set(names(found[1][1]))),
    )
    columns = names(header)
    if missing := [name for name in required if name not in columns]:
        raise InputError(
            "missing_column",
            f"{path.name} has no column {' or '.join(map(quoted, missing))}. Its header must "
            f"name {', '.join(required)}.",
        )
    if twice := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError("invalid_table", f"{path.name} has two columns for {quoted(twice[0])}.")
    width = max(index for index, name in enumerate(header, start=1) if name)
    rows = []
    for row_number, cells in lines:
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if row_number <= number or cells == header or is_comment:
            continue
        if any(cells[width:]):
            raise InputError(
                "invalid_table",
                f"Row {row_number} of {path.name} has more cells than the header. Put quotes "
                "around a cell that holds the separator, such as a decimal comma.",
            )
        filled = {
            name: unicodedata.normalize("NFC", cell)
            for name, cell in zip(columns, cells, strict=False)
            if cell.casefold() not in _BLANKS
        }
        rows.append(Row(row_number, filled))
    return Table(tuple(filter(None, columns)), tuple(rows), notices)


def _texts(path: Path) -> tuple[list[str], tuple[Notice, ...]]:
    """A workbook's sheets or a file's text, and the doubt if its encoding had to be guessed."""
    content = read_file(path)
    if is_workbook(Part(path)):
        return read_sheets(path), ()
    if content.startswith(b"PK\x03\x04"):
        raise InputError("invalid_table", f"{path.name} is a document or archive. Save it as CSV.")
    if not (pages := likely_code_pages(content)):
        return [decode(content)], ()
    # The files that it names settle the matter, where their names are not all ASCII.
    page = max(pages, key=lambda page: _files_found(decode(content, page), path.parent))
    text = decode(content, page)
    # The warning goes into the model's card, so it quotes no name.
    line = next((n for n, each in enumerate(text.splitlines(), 1) if not each.isascii()), 1)
    message = (
        f"The table is not valid UTF-8, and was read as {CODE_PAGES[page]}. That is a guess: if it "
        f"is wrong, names are garbled from line {line} on. Save the table as UTF-8 to be sure."
    )
    return [text], (Notice(code="encoding_guessed", message=message),)


def _files_found(text: str, folder: Path) -> int:
    cells = re.split(r'[,;|\t\r\n"]', text.replace("\\", "/"))
    names = [cell.strip() for cell in cells if "." in cell and not cell.isascii()][:20]
    spellings = (unicodedata.normalize(form, name) for name in names for form in ("NFC", "NFD"))
    # Unlike Path.exists, this takes any text, however long or odd.
    return sum(os.path.exists(folder / name) for name in spellings)  # noqa: PTH110


def _dates(text: str) -> set[date]:
    """Every date that the text can mean. With dots, the day comes first."""
    if (match := _DATE.fullmatch(text)) is None:
        return set()
    a, b, c = (int(match[group]) for group in (1, 3, 4))
    orders = []
    if len(match[1]) == 4:
        orders = [(a, b, c)]
    elif len(match[4]) == 4:
        orders = [(c, b, a)] if match[2] == "." else [(c, b, a), (c, a, b)]
    readings = set()
    for order in orders:
        with suppress(ValueError):
            readings.add(date(*order))
    return readings
