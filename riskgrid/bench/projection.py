"""What a measured run would take on a larger cluster. A model, not a measurement."""

import heapq
from collections.abc import Sequence
from typing import Any, NamedTuple


class Profile(NamedTuple):
    """One run, as measured."""

    serial: float  # seconds on the client alone
    tasks: Sequence[float]  # seconds each
    task_bytes: float  # read and written by all tasks, on workers that have the market
    worker_bytes: float  # read once by each worker
    worker_start: float  # seconds before a new worker's first task runs at full speed
    overhead: float  # scheduler seconds a task
    bandwidth: float  # of the store, in bytes a second, taken as shared by all workers

    def times(self, scale: int) -> "Profile":
        """For a book this many times the size."""
        return self._replace(
            serial=self.serial * scale,
            tasks=[*self.tasks] * scale,
            task_bytes=self.task_bytes * scale,
        )


def makespan(tasks: Sequence[float], workers: int) -> float:
    """The longest task first, each to the worker that is free soonest."""
    busy = [0.0] * workers
    for seconds in sorted(tasks, reverse=True):
        heapq.heapreplace(busy, busy[0] + seconds)
    return max(busy)


def project(profile: Profile, workers: int) -> dict[str, Any]:
    """Workers, scheduler and store work at once, so the slowest sets the revaluation's time."""
    used = min(workers, len(profile.tasks))
    bounds = {
        "workers": profile.worker_start + makespan(profile.tasks, used),
        "scheduler": len(profile.tasks) * profile.overhead,
        "store": (profile.task_bytes + used * profile.worker_bytes) / profile.bandwidth,
    }
    seconds, parts = profile.serial + max(bounds.values()), {"client": profile.serial} | bounds
    return {
        "workers": workers,
        "tasks": len(profile.tasks),
        "seconds": seconds,
        "speed_up": (profile.serial + profile.worker_start + sum(profile.tasks)) / seconds,
        "bottleneck": max(parts, key=parts.__getitem__),
        **{f"{name}_seconds": value for name, value in parts.items()},
    }
