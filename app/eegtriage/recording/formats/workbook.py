"""Excel and ODS workbooks, through calamine. Each sheet is saved as text, and read as a table."""

import csv
import datetime
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from eegtriage.base.errors import InputError
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.formats.text import open_table, tables_among
from eegtriage.recording.labels import parse_label
from eegtriage.recording.source import NotARecording, Source, unsupported

_OLE = b"\xd0\xcf\x11\xe0"
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"


def is_workbook(part: Part) -> bool:
    if part.head.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(part.path) as archive:
            if "mimetype" in archive.namelist():
                with archive.open("mimetype") as stream:
                    return stream.read(len(_ODS)) == _ODS
            return any(name.startswith("xl/workbook.") for name in archive.namelist())
    return part.head.startswith(_OLE)


def save_sheets(path: Path) -> list[Path]:
    """Each visible sheet that holds something, as CSV beside the workbook."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
    except CalamineError:
        raise unsupported(
            "The file is a document, or a workbook that is damaged or protected by a password. "
            "Save the table as CSV."
        ) from None
    saved = []
    for number, about in enumerate(workbook.sheets_metadata):
        sheet = workbook.get_sheet_by_index(number)
        if about.visible == SheetVisibleEnum.Visible and sheet.height:
            saved.append(path.with_name(f"sheet{number}.csv"))
            with saved[-1].open("w", encoding="utf-8", newline="") as text:
                # Semicolons, so that numbers typed as text may have decimal commas.
                csv.writer(text, delimiter=";").writerows(map(_cell, r) for r in sheet.iter_rows())
    return saved


def _cell(value: object) -> object:
    """A spreadsheet has only floats, so the id 7 would be 7.0."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return " ".join(value.splitlines()) if isinstance(value, str) else value


def _open(bundle: Bundle) -> Source:
    sources = []
    with suppress(NotARecording):
        sheets = tables_among([Part(path) for path in save_sheets(bundle.lead.path)])
        sources = [open_table(sheet.path, bundle.rate_hz) for sheet in sheets]
    sources = [s for s in sources if any(parse_label(c.label) for c in s.channels)] or sources
    if not sources:
        raise unsupported("The workbook has no sheet of samples, with a channel in each column.")
    if len(sources) > 1:
        message = f"The workbook has {len(sources)} sheets of samples. Save one alone."
        raise InputError("several_recordings", message)
    return replace(sources[0], format="workbook")


_FILE = Role((".xlsx", ".xls", ".ods"), is_workbook)
FORMAT = Format("Excel and ODS", (_FILE,), _open, always, last_resort=lambda parts, _: list(parts))
