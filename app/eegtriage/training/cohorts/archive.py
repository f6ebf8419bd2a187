"""A cohort in one zip: manifest.csv beside its recordings, as the service exports it."""

import shutil
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from eegtriage.base.errors import InputError

MANIFEST = "manifest.csv"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def is_archive(path: Path) -> bool:
    """A workbook is a zip too, but is a manifest itself."""
    if path.suffix.lower() == ".zip":
        return path.is_file()
    try:
        with zipfile.ZipFile(path) as archive:
            return _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


class Unpacked:
    """A private temporary folder, which is removed once nothing refers to this any more."""

    def __init__(self, path: Path) -> None:
        folder = Path(tempfile.mkdtemp(prefix="eegtriage-cohort-"))
        remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        try:
            self.manifest = _extract(path, folder)
        except BaseException:
            remove()
            raise


def _extract(path: Path, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            # Zipped again by hand, it lies a folder down.
            found = [name for name in archive.namelist() if PurePosixPath(name).name == MANIFEST]
            if len(found) != 1:
                raise InputError("invalid_table", f"{path.name} must hold one {MANIFEST}.")
            size_bytes = sum(member.file_size for member in archive.infolist())
            if size_bytes > shutil.disk_usage(folder).free:
                raise InputError(
                    "too_large",
                    f"{path.name} unpacks to {size_bytes / 1e9:.1f} GB, and {folder.parent} has "
                    "less room. Set TMPDIR to a larger disk.",
                )
            archive.extractall(folder, [name for name in archive.namelist() if name != found[0]])
            return Path(archive.extract(found[0], folder))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(
            "unreadable_file",
            f"{path.name} cannot be unpacked: {error}. If its download broke off, fetch it again.",
        ) from None
