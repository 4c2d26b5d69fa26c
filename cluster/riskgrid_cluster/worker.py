"""A local worker process. Its arguments are modules to import; those of `serve` come on
standard input."""

import asyncio
import gc
import io
import json
import logging
import os
import signal
import sys
import threading
from importlib import import_module
from queue import SimpleQueue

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


def listen(assigned: "SimpleQueue[list[str]]") -> None:
    """The pipe on standard input closes however the parent ends, even by SIGKILL."""
    for line in io.FileIO(0):
        assigned.put(json.loads(line))
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    os.dup2(2, 1)  # standard output belongs to the parent's result
    assigned: SimpleQueue[list[str]] = SimpleQueue()
    threading.Thread(target=listen, args=[assigned], daemon=True).start()
    gc.set_threshold(50_000)
    for module in sys.argv[1:]:
        import_module(module)
    gc.freeze()  # modules never become garbage, and need not be searched for it
    dask.config.set({"distributed.worker.profile.enabled": False})
    asyncio.run(serve(*assigned.get()))


if __name__ == "__main__":
    main()
