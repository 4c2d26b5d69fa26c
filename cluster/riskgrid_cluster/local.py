"""A cluster on this machine, all on loopback."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Backlog, Connection, start_scheduler
from riskgrid_cluster.processes import Process, ask, end, standing_by
from riskgrid_cluster.settings import LOOPBACK, Tls

LIVES = 3  # of each worker: one that dies this often before it connects will not mend itself


@contextmanager
def start_local(
    workers: int, tls: Tls | None = None, ready: Process | None = None
) -> Iterator[Connection]:
    """Start a scheduler and single-threaded workers, from the launcher that is `ready`, if any."""
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="riskgrid-"))
        client = stack.enter_context(start_scheduler(tls, host=LOOPBACK))
        launchers: list[Process] = []

        def start(launcher: Process) -> None:
            stack.callback(end, launcher)  # before the scheduler goes
            ask(launcher, workers, LIVES, [client.scheduler.address, scratch, *(tls or ())])
            launchers.append(launcher)

        def tend(unfinished: int) -> Backlog:
            if (status := launchers[-1].poll()) is not None:
                if status == 0 or len(launchers) == LIVES:
                    raise ClusterFault("every worker process has ended")
                start(stack.enter_context(standing_by()))
            return Backlog()

        def kill(pid: int) -> None:
            with suppress(psutil.NoSuchProcess):
                if (worker := psutil.Process(pid)).ppid() == launchers[-1].pid:
                    worker.kill()

        start(ready or stack.enter_context(standing_by()))
        yield Connection(client, tend, kill)
