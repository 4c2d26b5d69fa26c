"""A local worker process: `python -m riskgrid_cluster.worker SCHEDULER SCRATCH [TLS FILES]`."""

import asyncio
import logging
import os
import signal
import sys
import threading

import dask
from distributed import Worker

from riskgrid_cluster.connect import security
from riskgrid_cluster.settings import LOOPBACK, Tls


async def serve(scheduler: str, scratch: str, *tls: str) -> None:
    worker = await Worker(
        scheduler,
        nthreads=1,
        host=LOOPBACK,
        security=security(Tls(*tls) if tls else None),
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=scratch,
        memory_limit=0,  # tasks return next to nothing, so there is nothing to spill
        silence_logs=logging.CRITICAL,
    )
    await worker.finished()


def exit_with_parent() -> None:
    """The pipe on standard input closes however the parent ends, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    os.dup2(2, 1)  # standard output belongs to the parent's result
    threading.Thread(target=exit_with_parent, daemon=True).start()
    dask.config.set({"distributed.worker.profile.enabled": False})
    asyncio.run(serve(*sys.argv[1:]))


if __name__ == "__main__":
    main()
