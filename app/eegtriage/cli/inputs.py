"""Which recordings a command line names, and the age of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegtriage.assessment.age import checked_age
from eegtriage.base.errors import InputError
from eegtriage.recording import local_parts
from eegtriage.recording.local import folder_parts
from eegtriage.training.cohorts.columns import Row, quoted, read_table


def is_collection(path: Path) -> bool:
    return path.is_dir() and not folder_parts(path)


def find_recordings(paths: Sequence[Path], ignored: Iterable[Path | None] = ()) -> list[Path]:
    """Expand folders, and keep one file of each multi-file recording.

    A folder's files are all tried, whatever their names, so that none is passed over in silence.
    """
    skipped = {path.resolve() for path in ignored if path is not None}
    found: list[Path] = []
    for path in paths:
        if not is_collection(path):
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and file.resolve() not in skipped
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
        ]
        if not inside:
            raise InputError("no_recordings", f"The folder {path} holds no files.")
        found += dict.fromkeys(f.parent if folder_parts(f.parent) else f for f in inside)
    by_parts: dict[frozenset[Path], Path] = {}
    for file in found:
        by_parts.setdefault(frozenset(local_parts(file)), file)
    companions = {part for parts, file in by_parts.items() for part in parts if part != file}
    return [file for parts, file in by_parts.items() if len(parts) > 1 or file not in companions]


@dataclass(frozen=True)
class Ages:
    """A table with the columns `file` and `age`; paths are relative to it."""

    by_file: dict[Path, float]

    @classmethod
    def read(cls, table: Path) -> "Ages":
        by_file: dict[Path, float] = {}
        for row in read_table(table, ("file", "age")).rows:
            try:
                file, age = _file_and_age(row, table.parent)
                if by_file.setdefault(file, age) != age:
                    raise InputError("invalid_cell", "This file is listed with two ages.")
            except InputError as error:
                raise InputError(
                    error.code, f"{table}, row {row.number}: {error.message}"
                ) from None
        return cls(by_file)

    def of(self, file: Path) -> float:
        age = self.by_file.get(file.resolve())
        if age is None:
            raise InputError("age_required", "The table of ages does not list this file.")
        return age


def _file_and_age(row: Row, folder: Path) -> tuple[Path, float]:
    name, age = row.cells.get("file"), row.number_in("age")
    if name is None or age is None:
        raise InputError("invalid_cell", "Give both a file and an age in years.")
    try:
        file = (folder / name.replace("\\", "/")).resolve()
    except ValueError:
        raise InputError("invalid_cell", f"{quoted(name)} cannot be a file name here.") from None
    return file, checked_age(age)
