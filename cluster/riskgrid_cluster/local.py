"""A cluster on this machine, all on loopback."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from dask.system import CPU_COUNT

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Connection, start_scheduler
from riskgrid_cluster.settings import LOOPBACK, ONE_THREAD, Tls

LIVES = 3  # of each worker: one that dies this often will not mend itself


def available_cores() -> int:
    """The cores this process may use, within its affinity mask and control group."""
    return CPU_COUNT


@contextmanager
def start_local(workers: int, tls: Tls | None = None) -> Iterator[Connection]:
    """Start a scheduler and single-threaded worker processes.

    The workers are plain subprocesses. Dask's own would import the caller's script again,
    which breaks any script without a `__main__` guard.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="riskgrid-"))
        client = stack.enter_context(start_scheduler(tls, host=LOOPBACK))
        arguments = [client.scheduler.address, scratch, *(tls or ())]
        started: list[subprocess.Popen[bytes]] = []

        def tend(unfinished: int) -> None:
            alive = sum(process.poll() is None for process in started)
            for _ in range(min(workers - alive, LIVES * workers - len(started))):
                started.append(stack.enter_context(_worker(arguments)))
                alive += 1
            if not alive:
                raise ClusterFault("every worker process has ended")

        tend(0)
        yield Connection(client, tend)


@contextmanager
def _worker(arguments: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    paths = os.pathsep.join(path or "." for path in sys.path)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "riskgrid_cluster.worker", *arguments],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
        stdin=subprocess.PIPE,
    ) as process:
        try:
            yield process
        finally:
            process.kill()  # a worker holds nothing: its results are in the store
