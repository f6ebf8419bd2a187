"""Three processes migrate one database at once. The exit code is the number that failed."""

import multiprocessing
import sys

from eegtriage.service.settings import Settings
from eegtriage.service.storage.schema import migrate

if __name__ == "__main__":
    settings, fork = Settings.model_validate_json(sys.argv[1]), multiprocessing.get_context("fork")
    racers = [fork.Process(target=migrate, args=[settings]) for _ in range(3)]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    sys.exit(sum(racer.exitcode != 0 for racer in racers))
