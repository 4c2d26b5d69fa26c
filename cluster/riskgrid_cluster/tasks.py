"""Run independent tasks to completion."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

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


def run_tasks(
    watch: Watch, function: Callable[[Any], Any], tasks: Sequence[Any], only: Sequence[str] = ()
) -> Iterator[tuple[int, Any]]:
    """Call `function` on each task; yield its place and its result, as they finish.

    Dask moves the tasks of a dead worker to another. A task's own exception is raised here,
    and the rest are cancelled. `only` names the workers to use, if not all.
    """
    client = watch.connection.client
    with _reaching_the_scheduler():
        futures = client.map(function, tasks, pure=False, workers=list(only) or None)
    waiting = {future.key: (place, future) for place, future in enumerate(futures)}
    finished: SimpleQueue[Future] = SimpleQueue()
    while futures:
        futures.pop().add_done_callback(finished.put)

    try:
        while waiting:
            watch.glance(len(waiting))
            batch = _arrivals(finished)
            results = client.gather(batch) if batch else []
            for future, result in zip(batch, results, strict=True):
                future.release()  # or Dask would run it again when its worker leaves
                yield waiting.pop(future.key)[0], result
    except (KilledWorker, CancelledError, CommClosedError) as error:
        raise ClusterFault(f"the cluster lost a task: {error}") from error
    finally:
        for _, future in waiting.values():
            future.release()
    watch.connection.tend(0)


def _arrivals(finished: "SimpleQueue[Future]") -> list[Future]:
    """All that have finished, to be fetched in one round trip."""
    try:
        first = finished.get(timeout=POLL_SECONDS)
    except Empty:
        return []
    return [first, *(finished.get() for _ in range(finished.qsize()))]
