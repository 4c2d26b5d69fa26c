"""A cluster whose workers are jobs of a batch system."""

import getpass
import math
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from distributed import Client

from riskgrid_cluster import ClusterFault, systems, warn
from riskgrid_cluster.connect import Backlog, Connection, start_scheduler
from riskgrid_cluster.settings import Batch, Tls

TEND_SECONDS = 0.5
LIST_SECONDS = 5.0  # between two looks at the queue, whose server others need too
SUBMITTING_SECONDS = 2.0  # between two looks at the tasks and the deadline
FIRST_PAUSE, LONGEST_PAUSE = 2.0, 60.0  # after a refusal, in seconds; each doubles the last
MOST_STILLBORN = 3  # for each job wanted: those that end unheard, with no worker come between
STAGGER, GOLDEN = 0.2, 0.618  # the share of its lifetime that a job may give up


@contextmanager
def start_batch(batch: Batch, tls: Tls) -> Iterator[Connection]:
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

    def __init__(self, batch: Batch, tls: Tls, client: Client) -> None:
        self._batch, self._tls, self._client = batch, tls, client
        self._ids: dict[str, systems.JobId] = {}  # by our name for the job
        self._started: set[str] = set()  # those that have had a worker
        self._queued: set[str] = set()
        self._unlisted: set[str] = set()  # at the last look
        self._serials = count()
        self._tended = self._listed = self._ask_at = -math.inf
        self._pause, self._stillborn, self._trouble = FIRST_PAUSE, 0, ""

    def tend(self, unfinished: int) -> Backlog:
        if not unfinished or time.monotonic() - self._tended >= TEND_SECONDS:
            self._adjust(unfinished)
            self._tended = time.monotonic()
        return Backlog(len(self._queued & self._ids.keys() - self._started), self._trouble)

    def cancel_all(self) -> None:
        self._cancel(list(self._ids))

    def _adjust(self, unfinished: int) -> None:
        batch, (present, busy) = self._batch, self._jobs_with_workers()
        self._cancel([name for name in self._ids if name in self._started - present])
        if present - self._started:
            self._started, self._stillborn = self._started | present, 0
        self._follow_the_queue()

        workers = min(max(unfinished, batch.fewest), batch.most)
        wanted = math.ceil(workers / batch.resources.cores)
        if not present and self._stillborn >= MOST_STILLBORN * max(wanted, 1):
            raise ClusterFault(f"no worker's job lives to connect: {self._trouble}")
        lacking = wanted - len(self._ids)
        self._submit(lacking if unfinished else 0)
        idle = sorted(self._ids.keys() - busy, key=present.__contains__)  # queued ones first
        self._cancel(idle[: max(-lacking, 0)])

    def _submit(self, jobs: int) -> None:
        """A refusal, as under a limit on each user's jobs, leaves the others at work."""
        started, batch = time.monotonic(), self._batch
        for _ in range(jobs):
            if not self._ask_at <= time.monotonic() < started + SUBMITTING_SECONDS:
                return
            serial = next(self._serials)
            # Jobs that start together would otherwise all retire together.
            lifetime = math.ceil(batch.lifetime * (1 - STAGGER * (serial * GOLDEN % 1)))
            own, name = replace(batch, lifetime=lifetime), f"job{serial}"
            job = systems.worker_job(own, self._client.scheduler.address, name, self._tls)
            try:
                self._ids[name] = systems.submit(batch.resources.system, job)
                self._queued.add(name)
                self._pause = FIRST_PAUSE
            except systems.Refused as error:
                self._put_off(str(error))

    def _follow_the_queue(self) -> None:
        """Of the jobs that no worker has come from: which wait, and which have ended."""
        unheard = {name: job for name, job in self._ids.items() if name not in self._started}
        if not unheard or time.monotonic() - self._listed < LIST_SECONDS:
            return
        resources = self._batch.resources
        try:
            is_queued = systems.active_jobs(resources.system, getpass.getuser(), unheard.values())
        except ClusterFault as error:  # a busy server; without it, time in the queue counts
            self._trouble, self._queued = str(error), set()
            return
        finally:
            self._listed = time.monotonic()
        self._queued = {name for name, job in unheard.items() if is_queued.get(job)}
        unlisted = {name for name, job in unheard.items() if job not in is_queued}
        # Twice, since a new job may take a moment to be listed.
        if ended := sorted(unlisted & self._unlisted):
            self._cancel(ended)
            self._stillborn += len(ended)
            number = unheard[ended[0]].number
            self._put_off(f"the job {number} ended before it connected; see {resources.logs}")
        self._unlisted = unlisted

    def _put_off(self, trouble: str) -> None:
        warn(f"{trouble}; asking again in {self._pause:g} s")
        self._trouble, self._ask_at = trouble, time.monotonic() + self._pause
        self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def _jobs_with_workers(self) -> tuple[set[str], set[str]]:
        """Those that have a worker, and those that have a task."""
        workers = self._client.sync(self._client.scheduler.identity, n_workers=-1)["workers"]
        job_of = {address: str(own["name"]).partition("-")[0] for address, own in workers.items()}
        working = (address for address, tasks in self._client.processing().items() if tasks)
        return set(job_of.values()), {job_of.get(address, "") for address in working}

    def _cancel(self, names: list[str]) -> None:
        jobs = [self._ids.pop(name) for name in names]
        try:
            systems.cancel(self._batch.resources.system, jobs)
        except ClusterFault as error:  # they end by themselves, on finding no scheduler
            numbers = ", ".join(job.number for job in jobs)
            warn(f"the jobs {numbers} may be left in the queue: {error}")
