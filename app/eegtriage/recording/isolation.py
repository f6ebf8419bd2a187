"""Other libraries' readers, in a child process with limits on time and memory.

They open the paths that a file names, load whole files, and may crash or hang. The child works
in a private folder that holds only the recording's parts, under names of our choosing.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice
from eegtriage.recording import limits
from eegtriage.recording.formats import workbook
from eegtriage.recording.formats.format import Bundle, Format, Part, place
from eegtriage.recording.source import Block, Note, Source, unsupported

_PROGRAM = "eegtriage.recording.child"
_INHERITED = ("PATH", "LD_LIBRARY_PATH", "SYSTEMROOT", "NUMBA_CACHE_DIR", "OPENBLAS_CORETYPE")
"""The rest of the environment holds the service's secrets."""
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PLACES = threading.BoundedSemaphore(4)
"""Each child may fill its memory, so a burst of uploads takes turns."""


class Child:
    """Answers one line of JSON with another, which samples may follow."""

    def __init__(self, name: str, folder: Path, limit_s: float) -> None:
        self._name, self._limit_s, self._left_s = name, limit_s, limit_s
        environment = {key: os.environ[key] for key in _INHERITED if key in os.environ}
        environment |= dict.fromkeys(_ONE_THREAD, "1") | dict.fromkeys(
            ("HOME", "USERPROFILE", "TMPDIR"), str(folder)
        )
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(p).absolute()) for p in sys.path)
        bounds = (str(limits.READER_MEMORY_BYTES), str(int(limit_s) + 1))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-X", "utf8", "-m", _PROGRAM, *bounds],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # What a library prints may quote the patient's name.
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
        )

    def ask(self, action: str, **arguments: object) -> tuple[Any, bytes]:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin and stdout
        timer = threading.Timer(self._left_s, self._process.kill)
        started = time.monotonic()
        timer.start()
        reply, payload = None, b""
        try:
            with suppress(BrokenPipeError, ValueError):
                stdin.write(json.dumps([action, arguments]).encode() + b"\n")
                stdin.flush()
                reply = json.loads(stdout.readline())
                payload = stdout.read(reply["bytes"])
        finally:
            timer.cancel()
            self._left_s -= time.monotonic() - started
        if reply is None or len(payload) < reply["bytes"]:
            fate = (
                f"took over {self._limit_s:g} s on this file. It is damaged or too large, or the "
                "machine is overloaded"
                if self._left_s <= 0
                else "crashed on this file, which is probably damaged"
            )
            raise InputError(
                "unreadable_file",
                f"The reader for {self._name} {fate}. Export the recording again, as EDF+ if you "
                "can.",
            )
        if "errno" in reply:
            raise OSError(reply["errno"], os.strerror(reply["errno"]))
        if "refusal" in reply:
            raise InputError(*reply["refusal"])
        return reply["value"], payload

    def close(self) -> None:
        self._process.kill()
        with suppress(BrokenPipeError):
            self._process.communicate()


@contextmanager
def isolated(format: Format, bundle: Bundle, scratch: Path, limit_s: float) -> Iterator[Source]:
    if any(find_spec(module) is None for module in format.extra):
        raise unsupported(
            f"The file is {format.name}, whose reader is not installed. Install it with "
            "`pip install 'eegtriage[vendors]'`, or export the recording as EDF+."
        )
    folder = Path(mkdtemp(dir=scratch))
    names = stage(format, bundle, folder)
    with _PLACES, closing(Child(format.name, folder, limit_s)) as child:
        header, _ = child.ask("open", format=format.name, names=names, rate_hz=bundle.rate_hz)
        source: Source = TypeAdapter(Source).validate_python(
            header
            | {
                "blocks": lambda needed: _blocks(child, needed, source.notices),
                "notes": lambda: TypeAdapter(list[Note]).validate_python(child.ask("notes")[0]),
            }
        )
        yield source


def read_sheets(path: Path) -> list[str]:
    """Each sheet of a workbook, as CSV."""
    with TemporaryDirectory(prefix="eegtriage-") as scratch:
        name = place(path, Path(scratch, "0")).name
        with closing(Child(workbook.FORMAT.name, Path(scratch), limits.CHECK_S)) as child:
            sheets, _ = child.ask("sheets", name=name)
        return [Part(Path(scratch, sheet)).text() for sheet in sheets]


def stage(format: Format, bundle: Bundle, folder: Path) -> list[str]:
    """Put the format's parts in the folder. The first name is the leading part's."""
    others = (
        part
        for role in format.roles[1:]
        for part in (bundle.all(role) if role.many else bundle.likeliest(bundle.all(role), role))
    )
    parts = dict.fromkeys([bundle.lead, *others])
    return [place(part.path, folder / str(number)).name for number, part in enumerate(parts)]


def _blocks(child: Child, needed: Sequence[int], notices: list[Notice]) -> Iterator[Block]:
    child.ask("select", needed=list(needed))
    while "notices" not in (reply := child.ask("block"))[0]:
        block, payload = reply
        rows, offset = [], 0
        for dtype, length in block["rows"]:
            rows.append(np.frombuffer(payload, dtype, length, offset))
            offset += rows[-1].nbytes
        yield Block(block["start_s"], rows, block["continues"])
    notices[:] = map(Notice.model_validate, reply[0]["notices"])
