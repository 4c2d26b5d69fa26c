"""Find workers that will never finish, give their tasks to others, and have them replaced.

Dask waits for ever for a task that hangs and for a worker that has paused, and five minutes for
one that is silent.
"""

import math
import time
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, NamedTuple

import cloudpickle

from riskgrid_cluster import ClusterFault, on_scheduler, warn
from riskgrid_cluster.watch import Watch

SURVEY_SECONDS = 5.0
PAUSE_SECONDS = 10.0  # an idle worker that has not freed its memory by then will not
LEAST_SILENCE = 15.0  # in a large cluster, a healthy worker reports only every five seconds
MOST_PAUSES = 3  # in a row, with no task finished between them

cloudpickle.register_pickle_by_value(on_scheduler)


class Timeouts(NamedTuple):
    """The seconds that a task may run, on its first try and on its last."""

    first: float = math.inf
    last: float = math.inf


class WorkerState(NamedTuple):
    address: str
    pid: int
    silence: float  # seconds since it last reported
    is_paused: bool  # at its memory limit
    is_idle: bool
    is_needed: bool  # it has a task of ours, or a result
    assigned: list[str]  # the keys of our tasks, begun or not
    running: dict[str, float]  # our tasks, with their seconds so far


class Supervisor:
    def __init__(self, watch: Watch, describe: Callable[[str], str]) -> None:
        """`describe` names a task for a person, from its key."""
        self.workers: list[WorkerState] = []  # as last surveyed
        self.overdue: dict[str, float] = {}  # by key, the limit that it last overran
        self._watch, self._describe = watch, describe
        self._surveyed = time.monotonic()
        self._paused: dict[str, float] = {}  # by address, since when
        self._blocked: dict[tuple[str, str], float] = {}  # by address and task, since when
        self._pauses = 0

    def note_progress(self) -> None:
        self._pauses = 0

    def inspect(self, timeouts: Timeouts, untimed: Collection[str]) -> None:
        if time.monotonic() - self._surveyed < min(SURVEY_SECONDS, timeouts.first / 4):
            return
        found = self._ask(on_scheduler.survey, client=self._watch.connection.client.id)
        self.workers, self._surveyed = [WorkerState(**own) for own in found], time.monotonic()
        limit = max(timeouts.first, LEAST_SILENCE)
        silent = [own for own in self.workers if own.silence > limit]
        if any(own.is_needed for own in silent):  # all, or its tasks might go to another of them
            for own in silent:
                self._replace(own, f"has not answered for {own.silence:.0f} s")
        for own in (own for own in self.workers if own not in silent):
            self._end_overdue(own, timeouts, untimed)
        self._end_blocked([own for own in self.workers if own not in silent], limit)
        self._end_paused(min(PAUSE_SECONDS, timeouts.first))

    def _end_overdue(
        self, worker: WorkerState, timeouts: Timeouts, untimed: Collection[str]
    ) -> None:
        limits = {key: timeouts[key in self.overdue] for key in worker.running.keys() - {*untimed}}
        if late := {key: own for key, own in limits.items() if worker.running[key] > own}:
            key = min(late)
            why = f"has run {self._describe(key)} for over {late[key]:.0f} s (cluster.task_timeout)"
            self._replace(worker, why, hopeless=[key for key in late if key in self.overdue])
            self.overdue |= late

    def _end_blocked(self, workers: Sequence[WorkerState], limit: float) -> None:
        """Replace workers that seem idle and begin nothing. The scheduler forgets a task whose
        client has gone, though it may still hang on the worker's thread."""
        now = time.monotonic()
        waiting = {
            (worker.address, worker.assigned[0]): worker
            for worker in workers
            if worker.is_idle and worker.assigned and not worker.is_paused
        }
        self._blocked = {pair: self._blocked.get(pair, now) for pair in waiting}
        for pair, worker in waiting.items():
            if now - self._blocked[pair] > limit:
                self._replace(worker, f"has begun no task for over {limit:.0f} s")

    def _end_paused(self, grace: float) -> None:
        now, are_all = time.monotonic(), all(own.is_paused for own in self.workers)
        paused = [
            own
            for own in self.workers
            if own.is_paused and own.is_idle and (are_all or own.is_needed)
        ]
        self._paused = {own.address: self._paused.get(own.address, now) for own in paused}
        if stuck := [own for own in paused if now - self._paused[own.address] >= grace]:
            if (pauses := self._pauses + 1) > MOST_PAUSES:
                raise ClusterFault("the workers keep pausing at their memory limit; give them more")
            self._pauses = pauses
            for own in stuck:
                self._replace(own, "has paused at its memory limit")

    def _replace(self, worker: WorkerState, why: str, hopeless: Sequence[str] = ()) -> None:
        self._watch.trouble = f"the worker {worker.address} {why}"
        warn(f"{self._watch.trouble}; its work goes to another")
        if nanny := self._ask(on_scheduler.evict, address=worker.address, hopeless=hopeless):
            self._ask(on_scheduler.restart, nanny=nanny, wait=False)
        self._watch.connection.kill(worker.pid)

    def _ask(self, function: Callable[..., Any], **arguments: Any) -> Any:
        client = self._watch.connection.client
        return self._watch.answer(partial(client.run_on_scheduler, function, **arguments))
