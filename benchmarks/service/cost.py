"""The CPU time that the service adds to a job, beside that of release 0.1.0.

Both run under the load of `load`, in alternating rounds. From the time of each one's API, workers
and database, that of its own bare scoring is taken away.
"""

import subprocess
import tarfile
import time
from collections import Counter
from io import BytesIO
from pathlib import Path

from benchmarks.service.client import Reply, upload
from benchmarks.service.load import BARE_S, CLIENTS, SERVED_S, WORKERS, uploading
from benchmarks.service.rig import Rig, Rows, Running, check_equal, cpu_s

RELEASE, COMMIT = "0.1.0", "a87ed23"
ROUNDS = 5


class _Side:
    def __init__(self, service: Running, file: Path) -> None:
        self._service, self._request = service, upload(file)
        self._clients = [service.client() for _ in range(CLIENTS)]
        self._bares = [service.bare(file) for _ in range(WORKERS)]
        self._served_s: Counter[str] = Counter()
        self._jobs, self._bare_s, self._bare_jobs = 0, 0.0, 0
        self._serve(1)

    def _serve(self, duration_s: float) -> list[Reply]:
        replies: list[Reply] = []
        with uploading(self._clients, self._request, replies):
            time.sleep(duration_s)
        return replies

    def run_round(self) -> None:
        before = self._service.cpu_s()
        replies = self._serve(SERVED_S)
        self._served_s += self._service.cpu_s() - before
        self._jobs += len(replies)
        for reply in replies:
            check_equal(reply.json(), self._bares[0])
        for bare in self._bares:
            self._bare_s -= cpu_s(bare.process)
            bare.start(BARE_S)
        for bare in self._bares:
            self._bare_jobs += len(bare.times_ms())
            self._bare_s += cpu_s(bare.process)

    @property
    def _bare_ms(self) -> float:
        return 1e3 * self._bare_s / self._bare_jobs

    @property
    def added_ms(self) -> float:
        return 1e3 * self._served_s.total() / self._jobs - self._bare_ms

    def __str__(self) -> str:
        parts = (f"{name} {1e3 * used / self._jobs:.1f}" for name, used in self._served_s.items())
        return f"{'; '.join(parts)}; bare {self._bare_ms:.1f}"


def rows(rig: Rig) -> Rows:
    with rig.service(WORKERS, _released(rig.folder)) as released, rig.service(WORKERS) as current:
        old, new = _Side(released, rig.file), _Side(current, rig.file)
        for side in (old, new) * ROUNDS:
            side.run_round()
    yield "CPU for each job, ms", str(new)
    yield f"The same in {RELEASE}", str(old)
    yield (
        "CPU that the service adds",
        f"{new.added_ms:.1f} ms; {RELEASE} {old.added_ms:.1f} ms; "
        f"{new.added_ms / old.added_ms:.0%}",
    )


def _released(folder: Path) -> Path:
    """Its `app` folder. The first start compiles its kernels."""
    checkout = folder / RELEASE
    if not checkout.exists():
        command = ["git", "archive", COMMIT, "app", "models", "migrations"]
        archived = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
        if archived.returncode:
            raise SystemExit(f"Release {RELEASE} is not here: {archived.stderr.decode().strip()}")
        with tarfile.open(fileobj=BytesIO(archived.stdout)) as archive:
            archive.extractall(checkout, filter="data")
    return checkout / "app"
