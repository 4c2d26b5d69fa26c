"""The time that a run takes, stage by stage, and the time that it has."""

import datetime as dt
import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import TypeVar

from riskgrid.errors import DeadlineError

HEARTBEAT_SECONDS, POLL_SECONDS = 10.0, 0.1
Result = TypeVar("Result")
log = logging.getLogger("riskgrid")
log.addHandler(logging.NullHandler())


def tell(event: str, message: str, level: int = logging.INFO, **fields: object) -> None:
    log.log(level, message, extra={"event": event, "fields": fields})


class Clock:
    def __init__(self, deadline: dt.timedelta | dt.datetime | None = None) -> None:
        self.seconds: dict[str, float] = defaultdict(float)  # by stage, less the stages within it
        self._turned = self._beaten = time.monotonic()
        self._deadline = math.inf
        self._stages: list[str] = []
        if isinstance(deadline, dt.timedelta):
            self._deadline = self._turned + deadline.total_seconds()
        elif deadline:
            self._deadline = self._turned + deadline.timestamp() - time.time()

    def check(self) -> None:
        if time.monotonic() > self._deadline:
            raise DeadlineError("the deadline has passed; with a later one, the run resumes")

    def in_time(self, function: Callable[[], Result]) -> Result:
        """Call a bank's own code, which may hang, and give it up at the deadline."""
        if self._deadline == math.inf:
            return function()
        outcome = futures.Future[Result]()

        def call() -> None:
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=call, daemon=True).start()  # a pool's would be waited for at exit
        while not futures.wait([outcome], POLL_SECONDS).done:
            self.check()
        return outcome.result()

    def is_time_to_beat(self) -> bool:
        if is_time := time.monotonic() - self._beaten >= HEARTBEAT_SECONDS:
            self._beaten = time.monotonic()
        return is_time

    @property
    def current(self) -> str:
        return self._stages[-1] if self._stages else "running"

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._turn()
        self._stages.append(name)
        tell("stage", name.capitalize(), stage=name)
        try:
            yield
        finally:
            self._turn()
            self._stages.pop()
        if self._stages:  # or `status` would go on naming the stage that has ended
            tell("stage", self._stages[-1].capitalize(), stage=self._stages[-1])

    def timings(self) -> dict[str, float]:
        self._turn()
        return dict(self.seconds)

    def _turn(self) -> None:
        now = time.monotonic()
        if self._stages:
            self.seconds[self._stages[-1]] += now - self._turned
        self._turned = now
