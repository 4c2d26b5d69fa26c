"""A cluster for as long as a command needs one, reusing every result already in the store."""

import json
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskgrid.clock import Clock, tell
from riskgrid.engine.remote import Measured, perform, stamp
from riskgrid.errors import ClusterError, InputError, Problem, RiskgridError, TradesFailed, refusal
from riskgrid.settings.cluster import Cluster
from riskgrid.store.results import has_result
from riskgrid.threads import each
from riskgrid_cluster import ClusterFault
from riskgrid_cluster.processes import Process, available_cores

if TYPE_CHECKING:
    from riskgrid_cluster.connect import Connection
    from riskgrid_cluster.tasks import Watch

Progress = Callable[[float], None]  # called with the share of a stage's work that is done


class Grid(ExitStack):
    """Starts or joins its cluster only when there is work to do."""

    def __init__(
        self,
        cluster: Cluster,
        clock: Clock,
        progress: Progress | None = None,
        *,
        many_runs: bool = False,
        ready: Process | None = None,
    ) -> None:
        """`ready` is a nursery of local workers that is standing by."""
        super().__init__()
        self.clock = clock
        self.only: Sequence[str] = ()  # the workers to use, if not all
        self.measured: list[Measured] = []  # each task that ran
        self._cluster, self._many_runs = cluster, many_runs
        self._progress = progress or (lambda share: None)
        self._watch: Watch | None = None
        self._ready = ready
        if cluster.performance_report and not find_spec("bokeh"):
            message = "needs bokeh: install riskgrid[dashboard]"
            raise refusal("cluster.performance_report", message)

    def complete(
        self,
        stage: str,
        function: Callable[[Any], None],
        tasks: Sequence[Any],
        costs: Mapping[str, float],
    ) -> None:
        """Run those tasks that have no result under their `key` in their `workspace`'s store."""
        found = each(lambda task: has_result(task.workspace.store, task.key), tasks)
        missing = [task for task, has in zip(tasks, found, strict=True) if not has]
        count, reused = len(tasks), len(tasks) - len(missing)
        tell(
            "shards",
            f"{count:,} shards, {reused:,} reused",
            stage=stage,
            shards=count,
            reused=reused,
        )
        if not missing:
            return
        missing.sort(key=lambda task: -costs[task.key])  # no long task is left for last
        whole, done = sum(costs[task.key] for task in missing) or 1.0, 0.0
        self.workers(1, len(missing))
        with self.clock.stage(stage):
            self._progress(0.0)
            for task in self.run(function, missing):
                done += costs[task.key]
                self._progress(min(done / whole, 1.0))
            self._progress(1.0)

    def workers(self, count: int, tasks: int) -> list[str]:
        """Their addresses, once at least `count` have come."""
        with self.clock.stage("waiting for workers"), _faults():
            if self._watch is None:
                from riskgrid_cluster.tasks import Watch  # Dask is slow to import

                patience = self._cluster.worker_timeout.total_seconds()
                self._watch = Watch(self._connect(), patience, self.clock.check)
            return self._watch.workers(count, tasks)

    def run(self, function: Callable[[Any], None], tasks: Sequence[Any]) -> Iterator[Any]:
        """Yield the tasks as they finish."""
        from riskgrid_cluster.tasks import run_tasks

        assert self._watch, "wait for workers first"
        sealed = [(stamp(), pickle.dumps((function, task))) for task in tasks]
        with _faults():
            for place, measured in run_tasks(self._watch, perform, sealed, self.only):
                self.measured.append(measured)
                yield tasks[place]

    def run_is_revalued(self) -> None:
        """Unless another run follows, free the workers' memory before the results are stored."""
        if not self._many_runs:
            self.close()
            self._watch = None

    def _connect(self) -> "Connection":
        from riskgrid_cluster import batch, connect, local

        cluster, tls = self._cluster, self._cluster.tls_files()
        if cluster.batch:
            opened = batch.start_batch(cluster.worker_jobs(), tls)
        elif cluster.is_joined:
            opened = connect.join(cluster.scheduler or self._address_in_file(), tls)
        else:
            opened = local.start_local(cluster.workers or available_cores(), tls, self._ready)
            self._ready = None
        connection = self.enter_context(opened)
        if cluster.performance_report:
            write = connect.start_report(connection.client, cluster.performance_report)
            self.callback(_try_to_report, write)
        return connection

    def _address_in_file(self) -> str:
        """A scheduler that is still starting has not written its file yet."""
        file = Path(self._cluster.scheduler_file or "")
        limit = time.monotonic() + self._cluster.worker_timeout.total_seconds()
        while True:
            try:
                address = str(json.loads(file.read_text())["address"])
                break
            except (OSError, ValueError, KeyError, TypeError) as error:
                if time.monotonic() > limit:
                    raise ClusterError(f"{file} names no scheduler: {error!r}") from None
            self.clock.check()
            time.sleep(0.1)
        if faults := [Problem(str(file), text) for text in self._cluster.security_faults(address)]:
            raise InputError(faults)
        return address


class Here(Grid):
    """Works in this process, for so few trades that a cluster would take longer to start."""

    def __init__(self) -> None:
        super().__init__(Cluster(), Clock())

    def workers(self, count: int, tasks: int) -> list[str]:
        return []

    def run(self, function: Callable[[Any], None], tasks: Sequence[Any]) -> Iterator[Any]:
        with ThreadPoolExecutor(available_cores()) as threads:  # kernels release the GIL
            yield from (task for task, _ in zip(tasks, threads.map(function, tasks), strict=True))


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except (RiskgridError, TradesFailed):
        raise
    except ClusterFault as error:
        raise ClusterError(str(error)) from error
    except Exception as error:  # such as a worker without riskgrid, or without memory
        raise ClusterError(f"the cluster failed: {error!r}") from error


def _try_to_report(write: Callable[[], None]) -> None:
    """A report that cannot be written must not cost the run."""
    try:
        write()
    except Exception as error:
        tell("warning", f"the performance report was not written: {error!r}", logging.WARNING)
