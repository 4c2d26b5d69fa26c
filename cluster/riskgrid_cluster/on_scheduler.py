"""Functions that run in the scheduler. They travel by value, as it may be of another version."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

NANNY_SECONDS, CLOSING_SECONDS = 30, 1


def survey(dask_scheduler: Any, client: str) -> list[dict[str, Any]]:
    """How each worker stands, as the fields of `supervisor.WorkerState`."""
    ours, now = dask_scheduler.clients[client].wants_what, time.time()
    return [
        {
            "address": address,
            "pid": own.pid,
            "silence": now - own.last_seen,
            "is_paused": own.status.name == "paused",
            "is_idle": not own.executing,
            "is_needed": not ours.isdisjoint(own.processing)
            or any(task in ours or not ours.isdisjoint(task.dependents) for task in own.has_what),
            "assigned": sorted(str(task.key) for task in own.processing if task in ours),
            "running": {
                task.key: seconds + now - own.last_seen
                for task, seconds in own.executing.items()
                if task in ours and task in own.processing
            },
        }
        for address, own in dask_scheduler.workers.items()
    ]


async def evict(dask_scheduler: Any, address: str, hopeless: Sequence[str]) -> str | None:
    """Its tasks go to other workers, but for the `hopeless`, which fail. Returns its nanny."""
    if (worker := dask_scheduler.workers.get(address)) is None:
        return None
    for task in worker.processing:
        if task.key in hopeless:
            task.suspicious = dask_scheduler.allowed_failures
    await _ask_to_close(dask_scheduler, worker)
    await dask_scheduler.remove_worker(address, stimulus_id="stalled", close=False)
    return worker.nanny


async def _ask_to_close(dask_scheduler: Any, worker: Any) -> None:
    """Without its nanny, who is to start another. A worker that first finds itself removed, at its
    next heartbeat, closes the nanny too."""
    dask_scheduler.worker_send(worker.address, {"op": "close", "nanny": False, "reason": "stalled"})
    limit = time.monotonic() + CLOSING_SECONDS
    while worker.status.name not in ("closing", "closed") and time.monotonic() < limit:
        await asyncio.sleep(0.01)


async def restart(dask_scheduler: Any, nanny: str) -> None:
    with suppress(OSError):  # its whole machine may have stopped
        await asyncio.wait_for(dask_scheduler.rpc(nanny).restart(), NANNY_SECONDS)
