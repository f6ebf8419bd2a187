"""A consistent copy of a SQLite service that is running, laid out as a data folder.

It reads only what every release's schema has, so it can be taken before an upgrade.
"""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from eegtriage.service.problems import Problem
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.storage.folders import flush, make_private
from eegtriage.service.storage.store import Store, names_of, open_store

ROUNDS = 5


def back_up(settings: Settings, target: Path) -> tuple[int, list[str]]:
    """How many recordings were copied, and the ids of any that the store has lost."""
    url, target = settings.database, target.resolve()
    if url.get_backend_name() != "sqlite":
        raise SetupError(
            "not_sqlite", "This backs up SQLite. For PostgreSQL, use pg_dump: see the manual."
        )
    try:
        if target.exists() and any(target.iterdir()):
            raise SetupError("backup_failed", f"{target} is not empty. Name a new folder.")
        target.mkdir(0o700, parents=True, exist_ok=True)
        with TemporaryDirectory(prefix="unfinished-", dir=target) as draft:
            outcome = _copy(Path(str(url.database)), open_store(settings), Path(draft))
            # The database comes last, so that half a backup is never taken for a whole one.
            for name in ("recordings", "database"):
                Path(draft, name).rename(target / name)
        flush(target)
    except (OSError, sqlite3.Error, Problem) as error:
        raise SetupError("backup_failed", f"No backup was made: {error}") from None
    return outcome


def _copy(source: Path, store: Store, draft: Path) -> tuple[int, list[str]]:
    """A recording that is deleted before its turn makes the snapshot stale, so another is taken."""
    folder = make_private(draft, "recordings")
    snapshot = make_private(draft, "database") / "eegtriage.sqlite"
    copied: dict[str, int] = {}
    for _ in range(ROUNDS):
        snapshot.unlink(missing_ok=True)
        snapshot.touch(0o600)
        with closing(sqlite3.connect(source)) as connection:
            # One read transaction. The backup API starts again at each write by another process.
            connection.execute("VACUUM INTO ?", (os.fspath(snapshot),))
        wanted = _recordings(snapshot)
        for each in wanted.keys() - copied.keys():
            if _copy_recording(store, each, wanted[each], folder):
                copied[each] = wanted[each]
        missing = wanted.keys() - copied.keys()
        if missing <= _recordings(source).keys():
            break
    else:
        raise SetupError("backup_failed", "Recordings kept being deleted meanwhile. Try again.")
    for each in copied.keys() - wanted.keys():
        for name in names_of(each, copied[each]):
            (folder / name).unlink()
    for path in (snapshot, snapshot.parent, *folder.iterdir(), folder):
        flush(path)
    return len(wanted) - len(missing), sorted(missing)


def _recordings(file: Path) -> dict[str, int]:
    with closing(sqlite3.connect(file)) as connection:
        return dict(connection.execute("SELECT id, parts FROM recordings"))


def _copy_recording(store: Store, recording_id: str, parts: int, folder: Path) -> bool:
    paths = [folder / name for name in names_of(recording_id, parts)]
    paths[0].parent.mkdir(0o700, exist_ok=True)
    try:
        with store.fetched(recording_id, parts) as files:
            for file, path in zip(files, paths, strict=True):
                path.touch(0o600)
                shutil.copyfile(file, path)
                flush(path)
    except FileNotFoundError:
        for path in paths:
            path.unlink(missing_ok=True)
        return False
    return True
