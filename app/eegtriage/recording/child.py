"""The child process of `isolation`: it opens one recording, and answers until its input ends."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eegtriage.base.errors import InputError
from eegtriage.recording.formats import FORMATS, workbook
from eegtriage.recording.formats.format import Bundle, Format, Part
from eegtriage.recording.limits import MACHINE_FAULTS, MAX_UNPACKED_BYTES, READ_S
from eegtriage.recording.opening import is_claimed
from eegtriage.recording.source import Block, Source, leads_outside, malformed
from eegtriage.recording.unpacking import Unpacker

_SYSTEM = ("/dev/null", "/dev/urandom", "/proc/self", "/proc/cpuinfo", "/proc/stat", "/sys")
_TABLES = ("/etc/localtime", "/usr/share/zoneinfo", "/proc/meminfo")


def open_staged(format: Format, paths: Sequence[Path], rate_hz: float | None) -> Source:
    parts = [Part(path) for path in paths]
    unpacker = Unpacker(paths[0].parent, sum(part.size for part in parts), READ_S)
    return format.open(Bundle(parts[0], parts, is_claimed, unpacker, rate_hz))


class _Session:
    """Each public method is an action, and gives a value and the bytes that follow it."""

    def __init__(self) -> None:
        self.name = workbook.FORMAT.name
        self._blocks: Iterator[Block] = iter(())

    def open(self, format: str, names: list[str], rate_hz: float | None) -> tuple[Any, bytes]:
        self.name = format
        (chosen,) = (each for each in FORMATS if each.name == format)
        self._source = source = open_staged(chosen, [Path.cwd() / n for n in names], rate_hz)
        return {key: value for key, value in vars(source).items() if not callable(value)}, b""

    def notes(self) -> tuple[Any, bytes]:
        return list(self._source.notes()), b""

    def select(self, needed: list[int]) -> tuple[Any, bytes]:
        self._blocks = self._source.blocks(needed)
        return None, b""

    def block(self) -> tuple[Any, bytes]:
        if (block := next(self._blocks, None)) is None:
            return {"notices": self._source.notices}, b""
        rows = [(row.dtype.str, len(row)) for row in block.rows]
        value = {"start_s": block.start_s, "continues": block.continues, "rows": rows}
        return value, b"".join(row.tobytes() for row in block.rows)

    def sheets(self, name: str) -> tuple[Any, bytes]:
        return [path.name for path in workbook.save_sheets(Path.cwd() / name)], b""


def _plain(value: Any) -> Any:
    """For `json.dumps`: a date, a Notice, a NumPy number or a dataclass."""
    for method in ("isoformat", "model_dump", "item"):
        if hasattr(value, method):
            return getattr(value, method)()
    return asdict(value)


def _answer(session: _Session, line: str) -> bytes:
    action, arguments = json.loads(line)
    refusal = None
    try:
        value, payload = getattr(session, action)(**arguments)
        reply = json.dumps({"value": value, "bytes": len(payload)}, default=_plain)
        return reply.encode() + b"\n" + bytes(payload)
    except InputError as error:
        refusal = error
    except MemoryError:
        refusal = InputError(
            "too_large",
            f"The reader for {session.name} ran out of memory on this file. Export a shorter "
            "part of the recording, or export it as EDF+.",
        )
    except Exception as error:
        if isinstance(error, OSError) and error.errno in MACHINE_FAULTS:
            return json.dumps({"errno": error.errno, "bytes": 0}).encode() + b"\n"
        refusal = malformed(
            f"The file is damaged, cut short, or a kind of {session.name} that cannot be read. "
            "Export the recording again, as EDF+ if you can."
        )
    return json.dumps({"refusal": [refusal.code, refusal.message], "bytes": 0}).encode() + b"\n"


def _limit(memory_bytes: int, cpu_s: int) -> None:
    """The limit on processor time also ends a child that hangs after its parent has died."""
    with suppress(ImportError):
        import resource

        for kind, most in (
            (resource.RLIMIT_AS, memory_bytes),
            (resource.RLIMIT_CPU, cpu_s),
            (resource.RLIMIT_FSIZE, MAX_UNPACKED_BYTES),
            (resource.RLIMIT_CORE, 0),
        ):
            # A lower limit may hold already.
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))


def _confine() -> None:
    """A second line, behind the rewritten headers: Python opens only this folder and programs."""
    homes = (".", sys.prefix, sys.base_prefix, *sys.path, *_SYSTEM, *_TABLES)
    allowed = [Path(home).resolve() for home in homes]

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path = Path(os.path.abspath(os.fsdecode(arguments[0])))  # noqa: PTH100
            is_program = path.suffix in (".py", ".pyc") or path.parent.name == "__pycache__"
            if not is_program and not any(map(path.resolve().is_relative_to, allowed)):
                raise leads_outside()
        elif event in ("socket.connect", "socket.getaddrinfo"):
            raise leads_outside()

    sys.addaudithook(audit)


def main() -> None:
    _limit(*map(int, sys.argv[1:]))
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _confine()
    session = _Session()
    for line in sys.stdin:
        replies.write(_answer(session, line))
        replies.flush()


if __name__ == "__main__":
    main()
