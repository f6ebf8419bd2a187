"""The bare computation: file to Result, in a warm process with a worker's environment."""

import gc
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil

from benchmarks.service.client import AGE
from eegtriage.assessment import Request, assess_files
from eegtriage.model.files import load_model


class Bare:
    def __init__(self, file: Path, environment: dict[str, str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, file],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
        )
        self.result = self._answer()
        self.process = psutil.Process(self._process.pid)

    def start(self, duration_s: float) -> None:
        """Score again and again for this long."""
        self._process.stdin.write(f"{duration_s}\n")

    def times_ms(self) -> list[float]:
        """Of each scoring since `start`, once they are over."""
        return self._answer()

    def _answer(self) -> Any:
        return json.loads(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


def main() -> None:
    task = ([Path(sys.argv[1])], Request(age=AGE), load_model())
    result = assess_files(*task)
    gc.freeze()
    print(result.model_dump_json(), flush=True)
    for line in sys.stdin:
        times_ms: list[float] = []
        while sum(times_ms) < 1e3 * float(line):
            started = time.perf_counter()
            assess_files(*task)
            times_ms.append(1e3 * (time.perf_counter() - started))
        print(json.dumps(times_ms), flush=True)


if __name__ == "__main__":
    main()
