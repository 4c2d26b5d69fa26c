"""A line in the log, now and then, that names what a run is waiting for."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from riskgrid.clock import tell

if TYPE_CHECKING:
    from riskgrid_cluster.tasks import Graph

MOST_NAMED = 5


def beat(stage: str, unfinished: Iterable[str], graph: "Graph | None") -> None:
    """`unfinished` are the keys of tasks."""
    keys = {*unfinished}
    outstanding = dict(Counter(key.partition("-")[0] for key in sorted(keys)))
    parts = [", ".join(f"{count:,} {name}" for name, count in outstanding.items()) or "no task"]
    fields: dict[str, Any] = {"stage": stage, "outstanding": outstanding}
    if graph:
        longest = sorted(
            (-round(seconds), graph.describe(key), worker.address)
            for worker in graph.supervisor.workers
            for key, seconds in worker.running.items()
            if key in keys
        )
        running = [
            {"task": task, "worker": worker, "seconds": -seconds}
            for seconds, task, worker in longest[:MOST_NAMED]
        ]
        workers, queued = len(graph.watch.present), graph.watch.backlog.queued
        parts += [f"workers: {workers:,}", *[f"jobs in the queue: {queued:,}"] * bool(queued)]
        parts += ["{task} has run for {seconds} s on {worker}".format(**own) for own in running[:1]]
        fields |= {"workers": workers, "queued_jobs": queued, "running": running}
    tell("heartbeat", f"{stage.capitalize()}: outstanding are {'; '.join(parts)}", **fields)
