"""A cluster for as long as a command needs one, reusing every result already in the store."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from riskgrid.errors import ClusterError, StoreError
from riskgrid.inputs.job import Cluster
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import ShardResult, read_result
from riskgrid_cluster import ClusterFault

if TYPE_CHECKING:
    from riskgrid_cluster.connect import Connection

Progress = Callable[[float], None]  # called with the share of a stage's work that is done


class Grid(ExitStack):
    """Starts or joins its cluster only when there is work to do."""

    def __init__(self, cluster: Cluster, progress: Progress, *, many_runs: bool = False) -> None:
        super().__init__()
        self._cluster, self._progress, self._many_runs = cluster, progress, many_runs
        self._connection: Connection | None = None

    def complete(
        self, function: Callable[[Any], None], tasks: Sequence[Any], costs: Mapping[str, float]
    ) -> None:
        """Run those tasks that have no result under their `key` in their `workspace`'s store."""
        missing = [task for task in tasks if read_result(task.workspace.store, task.key) is None]
        if not missing:
            return
        from riskgrid_cluster.tasks import run_tasks  # Dask is slow to import

        missing.sort(key=lambda task: -costs[task.key])  # no long task is left for last
        whole, done = sum(costs[task.key] for task in missing) or 1.0, 0.0
        self._progress(0.0)
        try:
            for task in run_tasks(self._connect(), function, missing):
                done += costs[task.key]
                self._progress(min(done / whole, 1.0))
        except ClusterFault as error:
            raise ClusterError(str(error)) from error
        self._progress(1.0)

    def run_is_revalued(self) -> None:
        """Unless another run follows, free the workers' memory before the results are stored."""
        if not self._many_runs:
            self.close()
            self._connection = None

    def _connect(self) -> "Connection":
        from riskgrid_cluster.connect import available_cores, join, start_local

        if self._connection is None:
            address, workers = self._cluster.scheduler, self._cluster.workers or available_cores()
            self._connection = self.enter_context(
                join(address) if address else start_local(workers)
            )
        return self._connection


def stored_result(workspace: Workspace, key: str) -> ShardResult:
    result = read_result(workspace.store, key)
    if result is None:
        raise StoreError(f"the shard {key} is missing or damaged; run again")
    return result
