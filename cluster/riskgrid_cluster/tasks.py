"""Run a graph of tasks."""

import operator
from collections.abc import Sequence
from concurrent import futures
from functools import partial
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import dask
from dask.task_spec import List, Task, TaskRef
from distributed import Future, KilledWorker
from distributed.comm import CommClosedError

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.supervisor import Supervisor, Timeouts
from riskgrid_cluster.watch import POLL_SECONDS, Watch, reaching_the_scheduler

NO_TIMEOUTS = Timeouts()


class Node(NamedTuple):
    key: str
    payload: object
    needs: Sequence[str] = ()  # keys of nodes that have not arrived yet
    priority: float = 0.0
    about: str = ""  # for a person
    is_timed: bool = True


class Lost(NamedTuple):
    """In place of the result of a task that no worker could finish, or that needs such a one."""

    reason: str


class Graph:
    """A graph that grows while it runs. Each node is `function(payload, results of its needs)`.

    The tasks of a dead or stalled worker move to another. A task's own exception is raised on its
    arrival.
    """

    def __init__(self, watch: Watch, function: str) -> None:
        """`function` is `module:name`, which only the workers need be able to import."""
        self.watch, self._function = watch, function
        self.supervisor = Supervisor(watch, self.describe)
        self._futures: dict[str, Future] = {}
        self._about: dict[str, str] = {}
        self._untimed: set[str] = set()
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self._fetching: futures.Future[dict[str, Any]] | None = None
        # Work comes in waves, and a batch job given up between two would have to queue again.
        self._most_unfinished = 0

    def add(self, nodes: Sequence[Node], only: Sequence[str] = ()) -> None:
        """`only` names the workers to use, if not all."""
        function, graph = Task(None, resolve_name, self._function), {}
        for node in nodes:
            results = List(*(self._futures.get(need) or TaskRef(need) for need in node.needs))
            graph[node.key] = Task(node.key, operator.call, function, node.payload, results)
        priorities = {node.key: node.priority for node in nodes}
        with reaching_the_scheduler(), dask.annotate(priority=priorities.get):
            client = self.watch.connection.client
            sent = client.get(graph, list(graph), sync=False, workers=list(only) or None)
        for key, future in zip(graph, sent, strict=True):
            self._futures[key] = future
            future.add_done_callback(self._finished.put)
        self._about |= {node.key: node.about for node in nodes}
        self._untimed |= {node.key for node in nodes if not node.is_timed}
        self._most_unfinished = max(self._most_unfinished, len(self._futures))

    def describe(self, key: str) -> str:
        return self._about.get(key) or key

    def arrivals(self, timeouts: Timeouts = NO_TIMEOUTS) -> dict[str, Any]:
        """The results that have come in, or that do within a moment."""
        self.watch.glance(self._most_unfinished)
        self.supervisor.inspect(timeouts, self._untimed)
        if not self._fetching:
            try:
                batch = [self._finished.get(timeout=POLL_SECONDS)]
            except Empty:
                return {}
            batch += (self._finished.get() for _ in range(self._finished.qsize()))
            self._fetching = self.watch.soon(partial(self._fetch, batch))
        # A result may lie on a worker that has stopped, which the supervisor must then find.
        if not futures.wait([self._fetching], POLL_SECONDS).done:
            return {}
        fetched, self._fetching = self._fetching, None
        try:
            results = fetched.result()
        except (futures.CancelledError, CommClosedError) as error:
            raise ClusterFault(f"the cluster lost a task: {error}") from error
        for key in results:
            self._futures.pop(key).release()  # or Dask would run it again when its worker leaves
        self.supervisor.note_progress()
        return results

    def cancel(self) -> None:
        """All that has not arrived."""
        if self._fetching:
            self._fetching.cancel()
        while self._futures:
            self._futures.popitem()[1].release()
        self._finished, self._fetching, self._about = SimpleQueue(), None, {}

    async def _fetch(self, batch: list[Future]) -> dict[str, Any]:
        keys = [str(future.key) for future in batch]
        try:  # in one round trip
            return dict(zip(keys, await self.watch.connection.client.gather(batch), strict=True))
        except KilledWorker as error:
            if len(batch) == 1:
                return {keys[0]: Lost(self._why(error))}
        return {key: own for one in batch for key, own in (await self._fetch([one])).items()}

    def _why(self, error: KilledWorker) -> str:
        task = self.describe(key := str(error.task))
        if limit := self.supervisor.overdue.get(key):
            return f"{task} did not finish in {limit:.0f} s (cluster.task_timeout), on a second try"
        count = error.allowed_failures + 1
        return f"{count} workers died or stopped while they had {task}, perhaps for want of memory"
