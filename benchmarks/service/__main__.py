"""The service's speed, side by side with the bare computation, on SQLite and PostgreSQL.

    python -m benchmarks.service [PART ...] [--database sqlite|postgres] [--file FILE]

The parts are start, idle, load, cost, memory and listing; the default is all of them. It needs the
`dev` extra, Linux, PostgreSQL's programs, this repository's history, a quiet machine and 6 GB in
the temporary folder. Each part starts `eegtriage serve` with its defaults on an empty database.
Clients, API, workers and database share this machine.
"""

import argparse
import os
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.service import cost, latency, listing, load, memory
from benchmarks.service.rig import DATABASES, Rig
from eegtriage.training.simulation import write_simulated_edf
from tests.service.postgres import Postgres

PARTS = {
    "start": latency.first_request,
    "idle": latency.idle,
    "load": load.rows,
    "cost": cost.rows,
    "memory": memory.rows,
    "listing": listing.rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--database", choices=DATABASES)
    parser.add_argument("--file", type=Path, help="the default is simulated EEG at 250 Hz")
    parser.add_argument("--minutes", type=int, default=10, help="of the simulated EEG")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts).difference(PARTS):
        parser.error(f"there is no part {unknown.pop()}")

    with TemporaryDirectory() as name, closing(Postgres()) as postgres:
        folder, file, minutes = Path(name), arguments.file, arguments.minutes
        described = file.name if file else f"{minutes} simulated minutes"
        file = file or write_simulated_edf(folder / "simulated.edf", seconds=60 * minutes)
        print(f"{described}, {file.stat().st_size / 1e3:,.0f} kB, {os.cpu_count()} cores\n")
        print("| Part | Database | Measure | Result |\n|---|---|---|---|")
        for part in arguments.parts or PARTS:
            for database in [arguments.database] if arguments.database else DATABASES:
                rig = Rig(folder, file.resolve(), postgres if database == "postgres" else None)
                for measure, result in PARTS[part](rig):
                    print(f"| {part} | {database} | {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main()
