"""Recordings at rest, under names that say nothing: in a folder, or behind an fsspec URL."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from eegtriage.service.problems import StorageFull, StoreUnavailable
from eegtriage.service.settings import Settings
from eegtriage.service.storage.folders import SCRATCH_PREFIX, flush, make_private


def names_of(recording_id: str, parts: int) -> list[str]:
    return [f"{recording_id[:2]}/{recording_id}.{part}" for part in range(parts)]


def _probe_folder(folder: Path) -> None:
    with TemporaryFile(dir=folder, buffering=0) as nameless:
        nameless.write(b"probe")
        os.fsync(nameless.fileno())


class Store(ABC):
    def __init__(self, settings: Settings) -> None:
        self._scratch = make_private(settings.data_dir, settings.scratch_dir.name)
        self._disks = [self._scratch]
        self._min_free_bytes = settings.min_free_bytes

    def workspace(self) -> TemporaryDirectory[str]:
        return TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=self._scratch)

    def check_room(self, size_bytes: int = 0) -> None:
        free_bytes = min(shutil.disk_usage(folder).free for folder in self._disks)
        if free_bytes - size_bytes < self._min_free_bytes:
            raise StorageFull

    def check(self) -> None:
        """Raise unless a file can be stored now."""
        self.probe()
        self.check_room()
        _probe_folder(self._scratch)

    @property
    @abstractmethod
    def place(self) -> str:
        """Two processes that agree on this share a store. Two that differ still may."""

    @abstractmethod
    def probe(self) -> None:
        """Write to the store, in a way that no crash can leave files to pile up."""

    @abstractmethod
    def put(self, recording_id: str, files: Sequence[Path]) -> None:
        """Take the files out of a workspace. They are durable on return."""

    @abstractmethod
    def fetched(self, recording_id: str, parts: int) -> AbstractContextManager[list[Path]]:
        """The parts as local files, for the block. Raises FileNotFoundError."""

    @abstractmethod
    def has(self, recording_id: str) -> bool: ...

    @abstractmethod
    def remove(self, recording_id: str, parts: int) -> None:
        """Parts that are already gone are no error. A bucket or a folder that is gone is one."""


class FolderStore(Store):
    def __init__(self, settings: Settings, root: Path) -> None:
        super().__init__(settings)
        self._root = make_private(root, "recordings")
        self._disks.append(self._root)
        # Each container has its own /data, unless it is given the same volume.
        self._inode = self._root.stat().st_ino

    @property
    def place(self) -> str:
        return f"{self._root} {self._inode}"

    def put(self, recording_id: str, files: Sequence[Path]) -> None:
        paths = self._paths(recording_id, len(files))
        shard = paths[0].parent
        if not shard.exists():
            shard.mkdir(0o700, exist_ok=True)
            flush(self._root)
        for file, path in zip(files, paths, strict=True):
            file.chmod(0o600)
            shutil.move(file, path)
            flush(path)
        flush(shard)

    @contextmanager
    def fetched(self, recording_id: str, parts: int) -> Iterator[list[Path]]:
        paths = self._paths(recording_id, parts)
        for path in paths:
            path.open("rb").close()
        yield paths

    def has(self, recording_id: str) -> bool:
        return self._paths(recording_id, 1)[0].exists()

    def remove(self, recording_id: str, parts: int) -> None:
        self._check_root()
        paths = self._paths(recording_id, parts)
        for path in paths:
            path.unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            flush(paths[0].parent)

    def probe(self) -> None:
        self._check_root()
        _probe_folder(self._root)

    def _check_root(self) -> None:
        if not self._root.is_dir():
            raise StoreUnavailable("The folder of recordings is gone. Is its disk mounted?")

    def _paths(self, recording_id: str, parts: int) -> list[Path]:
        return [self._root / name for name in names_of(recording_id, parts)]


def open_store(settings: Settings) -> Store:
    url = (settings.store_url or "").removeprefix("file://")
    if "://" in url:
        from eegtriage.service.storage.remote import RemoteStore

        return RemoteStore(settings, url)
    return FolderStore(settings, Path(url).expanduser().absolute() if url else settings.data_dir)
