"""Waiting out an outage."""

import time
from collections.abc import Callable
from typing import TypeVar

from eegtriage.service.logs import log
from eegtriage.service.problems import DatabaseUnavailable, StorageFull, as_problem

RETRY_S = 1.0

Value = TypeVar("Value")


def patiently(action: Callable[[], Value]) -> Value:
    """Try until the database and its disk let it through."""
    while True:
        try:
            return action()
        except Exception as error:
            problem = as_problem(error)
            if not isinstance(problem, DatabaseUnavailable | StorageFull):
                raise
            log.warning("waiting out an outage", extra={"code": problem.code, "cause": problem})
            time.sleep(RETRY_S)
