"""A cluster whose workers are jobs of a batch system."""

import math
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

from distributed import Client

from riskgrid_cluster import systems
from riskgrid_cluster.connect import Connection, start_scheduler
from riskgrid_cluster.settings import Batch, Tls

TEND_SECONDS = 0.5
MOST_AT_ONCE = 20  # submissions between two looks at the tasks and the deadline


@contextmanager
def start_batch(batch: Batch, tls: Tls | None) -> Iterator[Connection]:
    """The scheduler runs in this process. However the block ends, no job is left."""
    host = None if batch.interface else batch.host or socket.gethostname()
    with (
        start_scheduler(tls, host=host, interface=batch.interface, port=batch.port) as client,
        # On a thread of its own, a signal cannot fall between a submission and its record.
        ThreadPoolExecutor(1) as thread,
    ):
        jobs = Jobs(batch, tls, client)
        try:
            yield Connection(client, lambda tasks: thread.submit(jobs.tend, tasks).result())
        finally:
            thread.submit(jobs.cancel_all).result()


class Jobs:
    """Keeps as many jobs queued or running as the unfinished tasks can use.

    Dask's own adaptive scaling goes on counting a job whose workers have retired.
    """

    def __init__(self, batch: Batch, tls: Tls | None, client: Client) -> None:
        self._batch, self._tls, self._client = batch, tls, client
        self._numbers: dict[str, str] = {}  # the batch system's, by our name for the job
        self._started: set[str] = set()
        self._names = (f"job{serial}" for serial in count())
        self._tended = -math.inf

    def tend(self, unfinished: int) -> None:
        if unfinished and time.monotonic() - self._tended < TEND_SECONDS:
            return
        batch = self._batch
        present, busy = self._jobs_with_workers()
        self._cancel([name for name in self._numbers if name in self._started - present])
        self._started |= present

        workers = min(max(unfinished, batch.fewest), batch.most)
        lacking = math.ceil(workers / batch.resources.cores) - len(self._numbers)
        for _ in range(min(lacking, MOST_AT_ONCE) if unfinished else 0):
            name = next(self._names)
            job = systems.worker_job(batch, self._client.scheduler.address, name, self._tls)
            self._numbers[name] = systems.submit(job)
        idle = sorted(self._numbers.keys() - busy, key=present.__contains__)  # queued ones first
        self._cancel(idle[: max(-lacking, 0)])
        self._tended = time.monotonic()

    def cancel_all(self) -> None:
        self._cancel(list(self._numbers))

    def _jobs_with_workers(self) -> tuple[set[str], set[str]]:
        """Those that have a worker, and those that have a task."""
        workers = self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"]
        job_of = {address: str(own["name"]).partition("-")[0] for address, own in workers.items()}
        working = (address for address, tasks in self._client.processing().items() if tasks)
        return set(job_of.values()), {job_of.get(address, "") for address in working}

    def _cancel(self, names: list[str]) -> None:
        systems.cancel(self._batch.resources.system, [self._numbers.pop(name) for name in names])
