"""A local worker process."""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, MutableSequence
from contextlib import suppress
from functools import cached_property, partial

import dask
from distributed import Worker

from riskgrid_cluster.connect import NO_PAGES, QUIET, pause, security
from riskgrid_cluster.settings import LOOPBACK, Tls


class QuietWorker(Worker):
    """A small cluster's scheduler asks for two heartbeats a second, and shares their cores."""

    @cached_property
    def first_heartbeat(self) -> float:
        return time.monotonic()

    async def heartbeat(self) -> None:
        await super().heartbeat()
        timer, age = self.periodic_callbacks["heartbeat"], time.monotonic() - self.first_heartbeat
        timer.callback_time = max(timer.callback_time, 1000 * pause(age))


def work(place: int, has_connected: MutableSequence[bool], arguments: list[str]) -> None:
    """As one of the workers, each of which has a flag. The arguments are those of `serve`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the client handles Ctrl-C
    _take_a_core(place, len(has_connected))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(50_000)
    gc.enable()
    dask.config.set(QUIET | NO_PAGES)
    asyncio.run(serve(partial(has_connected.__setitem__, place, True), *arguments))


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


async def serve(connected: Callable[[], None], scheduler: str, scratch: str, *tls: str) -> None:
    worker = await QuietWorker(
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
    connected()
    await worker.finished()
