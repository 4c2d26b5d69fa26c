"""A cluster on this machine, all on loopback."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from riskgrid_cluster import ClusterFault
from riskgrid_cluster.connect import Connection, start_scheduler
from riskgrid_cluster.processes import Process, assign, standing_by
from riskgrid_cluster.settings import LOOPBACK, Tls

LIVES = 3  # of each worker: one that dies this often will not mend itself


@contextmanager
def start_local(
    workers: int, tls: Tls | None = None, ready: Sequence[Process] = ()
) -> Iterator[Connection]:
    """Start a scheduler and single-threaded workers, first those that are `ready`."""
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="riskgrid-"))
        client = stack.enter_context(start_scheduler(tls, host=LOOPBACK))
        arguments = [client.scheduler.address, scratch, *(tls or ())]
        started = [assign(process, arguments) for process in ready]

        for process in started:  # before their scheduler goes
            stack.callback(process.kill)

        def tend(unfinished: int) -> None:
            alive = sum(process.poll() is None for process in started)
            for _ in range(min(workers - alive, LIVES * workers - len(started))):
                started.append(assign(stack.enter_context(standing_by()), arguments))
                alive += 1
            if not alive:
                raise ClusterFault("every worker process has ended")

        tend(0)
        yield Connection(client, tend)
