"""A client on a cluster that is either started here or already running."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from riskgrid_cluster import ClusterFault

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10
# One worker a core already fills the machine; libraries must not add threads of their own.
THREAD_SETTINGS = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass(frozen=True)
class Connection:
    client: Client
    can_have_workers: Callable[[], bool]  # False once no worker can ever come


@contextmanager
def join(address: str) -> Iterator[Connection]:
    """Connect to a running scheduler, and leave it running."""
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterFault(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield Connection(client, lambda: True)


@contextmanager
def start_local(workers: int) -> Iterator[Connection]:
    """Start a scheduler and single-threaded worker processes, all on loopback.

    The workers are plain subprocesses. Dask's own would import the caller's script again,
    which breaks any script without a `__main__` guard.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="riskgrid-"))
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                protocol="tcp://",
                # The HTTP port opens even without a dashboard, by default on every interface.
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        )
        address = cluster.scheduler_address
        processes = [stack.enter_context(_worker(address, scratch)) for _ in range(workers)]
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Connection(client, lambda: any(process.poll() is None for process in processes))


def available_cores() -> int:
    """The cores this process may use, within its affinity mask and control group."""
    return CPU_COUNT


@contextmanager
def _worker(scheduler: str, scratch: str) -> Iterator[subprocess.Popen[bytes]]:
    paths = os.pathsep.join(path or "." for path in sys.path)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "riskgrid_cluster.worker", scheduler, LOOPBACK, scratch],
        env=os.environ | dict.fromkeys(THREAD_SETTINGS, "1") | {"PYTHONPATH": paths},
        stdin=subprocess.PIPE,
    ) as process:
        try:
            yield process
        finally:
            process.kill()  # a worker holds nothing: its results are in the store
