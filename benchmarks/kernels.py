"""What each numba kernel saves within the whole job, beside its twin in plain NumPy or SciPy.

    python -m benchmarks.kernels

The job is a simulated ten-minute file to its Result. Each call that it makes to a kernel is timed
again with both. The kernels of training and of DTW are timed by benchmarks.selection and
benchmarks.methods.
"""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from copy import deepcopy
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from benchmarks.reference.kernels import TWINS
from eegtriage.assessment import assess
from eegtriage.recording import read_recording
from eegtriage.training.simulation import write_simulated_edf

RUNS = 7


def best_ms(work: Callable[[], object]) -> float:
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def calls_to(kernel: Callable[..., object], job: Callable[[], object]) -> list[tuple[object, ...]]:
    """The arguments of each, from whichever module."""
    calls = []

    def recorded(*arguments: object) -> object:
        calls.append(deepcopy(arguments))
        return kernel(*arguments)

    with ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith("eegtriage") and vars(module).get(kernel.__name__) is kernel:
                patches.enter_context(patch.object(module, kernel.__name__, recorded))
        job()
    return calls


def replayed_ms(function: Callable[..., object], calls: list[tuple[object, ...]]) -> float:
    return sum(best_ms(lambda each=each: function(*each)) for each in calls)


def main() -> None:
    with TemporaryDirectory() as folder, threadpool_limits(1):
        path = write_simulated_edf(Path(folder) / "simulated.edf", seconds=600)

        def job() -> None:
            assess(read_recording(path), 21)

        job_ms = best_ms(job)
        print(f"The job takes {job_ms:.0f} ms.\n")
        print("| Kernel | Ours, ms | Plain, ms | The job would grow by |\n|---|---|---|---|")
        for name, twin in TWINS.items():
            kernel = resolve_name(f"eegtriage.{name}")
            calls = calls_to(kernel, job)
            ours, plain = (replayed_ms(each, calls) for each in (kernel, twin))
            print(f"| {name} | {ours:.1f} | {plain:.1f} | {(plain - ours) / job_ms:.1%} |")


if __name__ == "__main__":
    main()
