"""What a format declares, and the files from which its reader takes its parts."""

import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from eegtriage.base.errors import InputError
from eegtriage.recording.encodings import decode
from eegtriage.recording.limits import MAX_HEADER_BYTES
from eegtriage.recording.source import Source, leads_outside

if TYPE_CHECKING:
    from eegtriage.recording.unpacking import Unpacker

_HEAD_BYTES = 8192
_OPENING_BYTES = 4096
_CONTROLS = bytes(code for code in range(32) if not chr(code).isspace())


@dataclass(frozen=True, eq=False)
class Part:
    """One file of a recording."""

    path: Path
    known_as: str = ""
    """Its path on the user's disk or in an archive. It only breaks ties, and is never opened."""

    @cached_property
    def name(self) -> str:
        return PurePosixPath(self.known_as).name

    @property
    def depth(self) -> int:
        return self.known_as.count("/")

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def opening(self) -> str:
        return decode(self.head[:_OPENING_BYTES])

    @cached_property
    def is_text(self) -> bool:
        # Samples can pass for UTF-16, but not for lines that are mostly ASCII without controls.
        text = self.opening
        plain = text.encode("ascii", "ignore")
        controls = len(plain) - len(plain.translate(None, _CONTROLS))
        return controls <= len(text) / 100 and len(plain) > len(text) / 2

    def text(self) -> str:
        if self.size > MAX_HEADER_BYTES:
            raise InputError("too_large", "A header, marker file or sidecar is over 16 MiB.")
        return decode(self.path.read_bytes())


@dataclass(frozen=True)
class Role:
    """One of a format's parts."""

    endings: tuple[str, ...]
    """What it goes by on disk, the usual one first."""
    fits: Callable[[Part], bool] | None = None
    """The test of its content. Bare samples have none: they are what no other role takes."""
    many: bool = False


@dataclass(frozen=True)
class Format:
    name: str
    roles: tuple[Role, ...]
    """The first is the part that shows the format, and that a user names."""
    open: Callable[["Bundle"], Source]
    isolate: Callable[[Part], bool] = lambda lead: False
    """Whether another library does the reading, so that `open` must run in a child process."""
    extra: tuple[str, ...] = ()
    """The modules that it needs and that only `eegtriage[vendors]` installs."""
    last_resort: Callable[[Sequence[Part], int], list[Part]] | None = None
    """For a format that notes and lists come in too. It is tried when no other fits, and this
    picks the recordings among its files, given how many other files might be one."""


def always(lead: Part) -> bool:
    return True


@dataclass(frozen=True, eq=False)
class Bundle:
    """The files that were given as one recording."""

    lead: Part
    parts: Sequence[Part]
    is_claimed: Callable[[Part], bool]
    """Whether a part's content shows what it is."""
    unpacker: "Unpacker"
    rate_hz: float | None = None
    """The caller's, for formats that may state none."""

    def all(self, role: Role) -> list[Part]:
        if role.fits:
            return [part for part in self.parts if role.fits(part)]
        return [part for part in self.parts if not part.is_text and not self.is_claimed(part)]

    def optional(self, role: Role) -> Part | None:
        return self.choose(self.all(role), role)

    def one(self, role: Role) -> Part:
        return self.optional(role) or refuse_missing(role)

    def likeliest(self, rivals: Sequence[Part], role: Role) -> Sequence[Part]:
        """Where parts have names, those with the role's ending and the lead's stem come first."""
        stem = self.lead.name.lower().partition(".")[0]
        endings = tuple(ending.lower() for ending in role.endings)
        rivals = [part for part in rivals if part.name.lower().endswith(endings)] or rivals
        return [part for part in rivals if part.name.lower().partition(".")[0] == stem] or rivals

    def place(self, part: Part, name: str) -> Path:
        """In a child's private folder: the part under the name that its library expects."""
        return place(part.path, self.lead.path.parent / name)

    def write(self, name: str, text: str) -> Path:
        """In a child's private folder: a header of our own making."""
        with (path := self.lead.path.parent / name).open("x", encoding="utf-8") as file:
            file.write(text)
        return path

    def choose(self, rivals: Sequence[Part], role: Role) -> Part | None:
        rivals = self.likeliest(rivals, role)
        if len(rivals) > 1:
            raise InputError(
                "several_recordings",
                f"{len(rivals)} files could be the recording's {role.endings[0]}. Send only its "
                "own parts.",
            )
        return rivals[0] if rivals else None


def refuse_missing(role: Role) -> Part:
    raise InputError(
        "missing_part",
        f"The recording's {role.endings[0]} file is missing. Upload the parts together or as one "
        "zip; on disk, keep them side by side under one name.",
    )


def place(path: Path, target: Path) -> Path:
    try:
        os.link(path.resolve(), target)
    except OSError:
        shutil.copyfile(path, target)
    return target


def check_inside(name: str) -> None:
    """Of a file that a header names. Windows systems write the drive that it once lay on."""
    steps = name.strip('"').replace("\\", "/").split("/")
    if ".." in steps or (len(steps) > 1 and steps[0] in ("", "~")) or "://" in name:
        raise leads_outside()
