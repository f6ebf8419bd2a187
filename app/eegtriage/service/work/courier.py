"""A courier process: it sends deliveries, so that no destination can hold up a worker."""

from contextlib import closing
from functools import partial

from eegtriage.service.context import Service
from eegtriage.service.delivery import attempts, outbox
from eegtriage.service.delivery.destinations import open_destinations
from eegtriage.service.logs import configure_logging, deferred, log
from eegtriage.service.settings import Settings
from eegtriage.service.storage import queue
from eegtriage.service.work import executor, roster
from eegtriage.service.work.patience import patiently

LOOK_S = 0.2
_RECOVERIES = 20
"""Past these, housekeeping gives the delivery a new job."""


class Courier(executor.Executor):
    def run(self) -> None:
        destinations = open_destinations(self.service.settings)
        patiently(lambda: roster.beat(self.service.database, self.id))
        queues = [queue.delivery_queue(name) for name in destinations]
        attempt = partial(attempts.attempt, self.service, destinations)
        self.launch(queue.DELIVERY_WORKFLOW, queues, attempt, _RECOVERIES)
        log.info("courier ready", extra={"courier_id": self.id, "destinations": [*destinations]})
        newest = None
        while not self.is_stopping:
            # DBOS's own poll would add up to a second to each delivery.
            is_freed = self.freed.wait(LOOK_S)
            self.freed.clear()
            with deferred("cannot look for deliveries"):
                seen, newest = newest, patiently(lambda: outbox.newest(self.service.database))
                if is_freed or newest != seen:
                    self.wake()
        self.drain()


def run_courier(settings: Settings, courier_id: str) -> None:
    configure_logging(settings.log_level)
    with closing(Service(settings)) as service:
        Courier(service, courier_id).run()


if __name__ == "__main__":
    executor.main(run_courier)
