"""A local worker process."""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import threading
from contextlib import suppress

import dask
from distributed import Worker

from riskgrid_cluster.connect import QUIET, security
from riskgrid_cluster.settings import LOOPBACK, Tls


def work(place: int, count: int, arguments: list[str]) -> None:
    """As one of `count` workers. The arguments are those of `serve`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the client handles Ctrl-C
    _take_a_core(place, count)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(50_000)
    gc.enable()
    dask.config.set(QUIET)
    asyncio.run(serve(*arguments))


def _take_a_core(place: int, count: int) -> None:
    """If there is a worker for each. Polars passes every operation to a thread of its own, and
    waking that on another core cost a fifth of a task's time."""
    if hasattr(os, "sched_getaffinity") and len(cores := sorted(os.sched_getaffinity(0))) == count:
        with suppress(OSError):
            os.sched_setaffinity(0, [cores[place]])


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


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
