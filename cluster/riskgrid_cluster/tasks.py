"""Run independent tasks to completion."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import TypeVar

from distributed import Future, KilledWorker
from distributed.comm import CommClosedError

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Connection

Task = TypeVar("Task")
POLL_SECONDS = 0.5


def run_tasks(
    connection: Connection, function: Callable[[Task], None], tasks: Sequence[Task]
) -> Iterator[Task]:
    """Call `function` on each task, and yield the tasks as they finish.

    Dask moves the tasks of a dead worker to another. A task's own exception is raised here,
    and the rest are cancelled.
    """
    futures = connection.client.map(function, tasks, pure=False)
    waiting = dict(zip((future.key for future in futures), tasks, strict=True))
    finished: SimpleQueue[Future] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    futures.clear()  # a finished task must be let go, or Dask reruns it when its worker dies

    try:
        while waiting:
            future = _next(finished, connection)
            if future.status != "finished":
                future.result()
            future.release()
            yield waiting.pop(future.key)
    except (KilledWorker, CancelledError, CommClosedError) as error:
        raise ClusterFault(f"the cluster lost a task: {error}") from error


def _next(finished: "SimpleQueue[Future]", connection: Connection) -> Future:
    while True:
        try:
            return finished.get(timeout=POLL_SECONDS)
        except Empty:
            if not connection.can_have_workers():
                raise ClusterFault("every worker process has ended") from None
