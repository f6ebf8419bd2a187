"""`eegtriage` commands as real processes, with their output in files."""

import json
import os
import signal
import sys
from contextlib import suppress
from subprocess import Popen

from tests.service.harness import COLD_START_S, until


class Command:
    """Started at once, in `folder`. Leaving its block kills it, with all that it started.

    `source` is the `app` folder of another checkout, to run in place of this one.
    """

    def __init__(self, folder, name, *arguments, source=None, **settings):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("EEGTRIAGE_")}
        environment |= {f"EEGTRIAGE_{k.upper()}": str(v) for k, v in settings.items() if v}
        if source:
            environment["PYTHONPATH"] = str(source)
        self._out, self._log = folder / f"{name}.out", folder / f"{name}.log"
        self._entries, self._read_bytes = [], 0
        with self._out.open("w") as out, self._log.open("w") as log:
            self.process = Popen(
                [sys.executable, "-m", "eegtriage", *arguments],
                cwd=folder,
                env=environment,
                stdout=out,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def printed(self):
        return self._out.read_text()

    def logged(self, message=None):
        """Every line must be JSON."""
        with self._log.open("rb") as log:
            log.seek(self._read_bytes)
            lines = log.read().split(b"\n")[:-1]
        self._entries += map(json.loads, lines)
        self._read_bytes += sum(map(len, lines)) + len(lines)
        return [entry for entry in self._entries if message in (None, entry["message"])]

    def await_log(self, message, times=1):
        def seen():
            assert self.process.poll() is None, self._log.read_text()
            return self.logged(message)[times - 1 :]

        return until(seen, COLD_START_S)[0]
