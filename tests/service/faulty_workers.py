"""Real workers, forked from one warm process, whose scoring goes wrong as the age tells it.

Nobody strikes a dead one off the roster, so its job passes on as from a machine that vanished.
"""

import os
import signal
import sys
import time
import uuid

from eegtriage.assessment import assess_files, warm_up
from eegtriage.service.settings import Settings
from eegtriage.service.work import job, worker

CRASHES, HANGS, CRASHES_ONCE, IS_STOPPED, IS_STOPPED_AND_HANGS = range(61, 66)


def main():
    settings = Settings.model_validate_json(sys.argv[1])
    marker = settings.data_dir / "crashed"

    def faulty(files, request, model, *more):
        if request.age == CRASHES or (request.age == CRASHES_ONCE and not marker.exists()):
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if request.age in (IS_STOPPED, IS_STOPPED_AND_HANGS):
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(0.4)
        if request.age in (HANGS, IS_STOPPED_AND_HANGS):
            time.sleep(600)
        return assess_files(files, request, model, *more)

    job.assess_files = faulty
    warm_up()
    while True:
        if os.fork() == 0:
            worker.run_worker(settings, str(uuid.uuid4()))
            os._exit(0)
        if os.wait()[1] == 0:
            return


if __name__ == "__main__":
    main()
