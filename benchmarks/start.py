"""`eegtriage score` on a three-minute file, beside a Python that only imports its libraries.

    python -m benchmarks.start

Times are CPU time of the whole process: the best of several alternating runs, after a warm one.
"""

import compileall
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import eegtriage
from eegtriage.training.simulation import write_simulated_edf

RUNS = 7
LIBRARIES = "import numba, numpy, pydantic.main, scipy.fft, scipy.ndimage, typer"
"""Those that the command imports by name to score an EDF file."""
READY = f"{LIBRARIES}; numba.core.registry.cpu_target.target_context.refresh()"
"""numba imports the rest of itself before it loads its first kernel."""


def cpu_s(*command: str | Path) -> float:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        sys.exit(f"{command} exited with {code}")
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    python = sys.executable
    compileall.compile_dir(eegtriage.__path__[0], quiet=1)  # as installing a wheel does
    with TemporaryDirectory() as folder:
        path = write_simulated_edf(Path(folder) / "simulated.edf", seconds=180)
        commands = {
            "`eegtriage score`": (python, "-m", "eegtriage", "score", path, "--age", "21"),
            "Importing its libraries": (python, "-c", LIBRARIES),
            "With what numba imports on first use": (python, "-c", READY),
        }
        runs = [[cpu_s(*command) for command in commands.values()] for _ in range(1 + RUNS)]
    best = [min(times) for times in zip(*runs[1:], strict=True)]
    print("| Process | CPU s | `score` over it |\n|---|---|---|")
    for name, seconds in zip(commands, best, strict=True):
        print(f"| {name} | {seconds:.2f} | {best[0] / seconds:.2f} |")


if __name__ == "__main__":
    main()
