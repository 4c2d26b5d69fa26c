"""Run a graph of tasks."""

import operator
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import dask
from dask.task_spec import List, Task, TaskRef
from distributed import Future, KilledWorker
from distributed.comm import CommClosedError

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Connection

POLL_SECONDS = 0.5


class Watch:
    """Keeps an eye on a cluster while the client waits for it."""

    def __init__(
        self,
        connection: Connection,
        patience: float = 600,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """`patience` is how many seconds to wait without workers; `check` may raise to stop."""
        self.connection, self._patience, self._check = connection, patience, check
        self._looked = self._had_workers = time.monotonic()

    def workers(self, count: int, unfinished: int) -> list[str]:
        """The addresses of the workers, once there are at least `count`."""
        self._had_workers = time.monotonic()
        while len(present := self._look(count, unfinished)) < count:
            time.sleep(POLL_SECONDS / 20)
        return present

    def glance(self, unfinished: int) -> None:
        if time.monotonic() - self._looked >= POLL_SECONDS:
            self._look(1, unfinished)

    def _look(self, count: int, unfinished: int) -> list[str]:
        self._check()
        with _reaching_the_scheduler():
            self.connection.tend(unfinished)
            present = sorted(self.connection.client.nthreads())
        self._looked = time.monotonic()
        if len(present) >= count:
            self._had_workers = self._looked
        elif self._looked - self._had_workers > self._patience:
            some = f"only {len(present)} of {count} workers" if present else "no worker"
            raise ClusterFault(f"{some} arrived in {self._patience:g} s")
        return present


@contextmanager
def _reaching_the_scheduler() -> Iterator[None]:
    try:
        yield
    except ClusterFault:
        raise
    except Exception as error:  # a closed client raises many kinds
        raise ClusterFault(f"the scheduler is lost: {error!r}") from error


class Node(NamedTuple):
    key: str
    payload: object
    needs: Sequence[str] = ()  # keys of nodes that have not arrived yet
    priority: float = 0.0


class Graph:
    """A graph that grows while it runs. Each node is `function(payload, results of its needs)`.

    Dask moves the tasks of a dead worker to another. A task's own exception is raised on its
    arrival.
    """

    def __init__(self, watch: Watch, function: str) -> None:
        """`function` is `module:name`, which only the workers need be able to import."""
        self._watch, self._function = watch, function
        self._futures: dict[str, Future] = {}
        self._finished: SimpleQueue[Future] = SimpleQueue()
        # Work comes in waves, and a batch job given up between two would have to queue again.
        self._most_unfinished = 0

    def add(self, nodes: Sequence[Node], only: Sequence[str] = ()) -> None:
        """`only` names the workers to use, if not all."""
        function, graph = Task(None, resolve_name, self._function), {}
        for key, payload, needs, _ in nodes:
            results = List(*(self._futures.get(need) or TaskRef(need) for need in needs))
            graph[key] = Task(key, operator.call, function, payload, results)
        priorities = {node.key: node.priority for node in nodes}
        with _reaching_the_scheduler(), dask.annotate(priority=priorities.get):
            client = self._watch.connection.client
            futures = client.get(graph, list(graph), sync=False, workers=list(only) or None)
        for key, future in zip(graph, futures, strict=True):
            self._futures[key] = future
            future.add_done_callback(self._finished.put)
        self._most_unfinished = max(self._most_unfinished, len(self._futures))

    def arrivals(self) -> dict[str, Any]:
        """The results that have come in, or that do within a moment."""
        self._watch.glance(self._most_unfinished)
        try:
            batch = [self._finished.get(timeout=POLL_SECONDS)]
        except Empty:
            return {}
        batch += (self._finished.get() for _ in range(self._finished.qsize()))
        try:
            results = self._watch.connection.client.gather(batch)  # in one round trip
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise ClusterFault(f"the cluster lost a task: {error}") from error
        keys = [str(future.key) for future in batch]
        for key in keys:
            self._futures.pop(key).release()  # or Dask would run it again when its worker leaves
        return dict(zip(keys, results, strict=True))

    def cancel(self) -> None:
        """All that has not arrived."""
        while self._futures:
            self._futures.popitem()[1].release()
        self._finished = SimpleQueue()
