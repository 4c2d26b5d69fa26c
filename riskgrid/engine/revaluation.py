"""One pass over a book: plan its shards, revalue those that the store lacks, and add them up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from riskgrid.book.catalogue import Catalogue
from riskgrid.book.live import LiveBook
from riskgrid.book.products.plugin_reads import Digests
from riskgrid.engine.dispatch import Dispatch, most_tasks
from riskgrid.engine.grid import Future, Grid, runs_of
from riskgrid.engine.plan import Planned, plan_desks
from riskgrid.engine.plugin_checks import shards_that_hold
from riskgrid.engine.plugin_files import PLUGIN_FILES, agreed, files_table
from riskgrid.engine.reduction import Revalued, add_up, gather
from riskgrid.engine.request import Request
from riskgrid.engine.task import Pass
from riskgrid.store.workspace import Checksums, Workspace

TRADES_A_PLAN = 40_000  # for a task that plans or adds up some desks


@dataclass(frozen=True)
class Engine:
    grid: Grid
    workspace: Workspace
    shard_size: int
    is_large: bool = False  # its shards go to the cluster, wherever the rest is done
    isolates_plugins: bool = True  # one may crash or hang, which a worker survives better
    written: list[Future[Checksums]] = field(default_factory=list)  # the files of the run
    passes: list[Future[Revalued]] = field(default_factory=list)  # also those of `within`

    def write(self, function: Callable[..., Checksums], *arguments: Any) -> None:
        """A task that writes files of the run. It takes the workspace first."""
        self.written.append(self.grid.submit(function, self.workspace, *arguments))

    def write_when_idle(self, function: Callable[..., Checksums], *arguments: Any) -> None:
        """Likewise, for a worker that has nothing else to do while a chain of tasks runs."""
        self.written.append(self.grid.submit(function, self.workspace, *arguments, priority=0))

    def within(self, name: str) -> "Engine":
        """For a pass whose scenarios are no part of the run."""
        return replace(self, workspace=self.workspace.within(name), written=[])

    def revalue(self, book: LiveBook, request: Request, context: str) -> Future[Revalued]:
        """`context` is a hash of the market."""
        grid, workspace = self.grid, self.workspace
        with grid.clock.stage("planning"):
            count = min(-(-book.size // TRADES_A_PLAN), most_tasks(grid) // 2)
            common = grid.share(request), context, self.shard_size, workspace
            plans = grid.results(
                [
                    grid.submit(plan_desks, grid.share(book), some, *common)
                    for some in runs_of(book.desks, count)
                ]
            )
        with grid.clock.stage("scenarios"):
            grid.wait(self.written)
        shards = [own for plan in plans for own in plan]
        is_isolated = self.isolates_plugins and bool(book.catalogue.plugins)
        with grid.on_cluster(self.is_large or grid.cluster.is_named or is_isolated):
            this_pass = grid.share(Pass(request, workspace, book.file))
            if missing := grid.unfinished("revaluation", shards, self._are_done(this_pass, shards)):
                with grid.clock.stage("revaluation"):
                    Dispatch(grid, this_pass, missing).complete()
        sums = [grid.submit(add_up, plan, workspace) for plan in plans]
        self.passes.append(grid.submit(gather, book.desks, sums))
        return self.passes[-1]

    def _are_done(self, this_pass: Pass, shards: Sequence[Planned]) -> list[bool]:
        """Tell for each shard whether the store has a result that can be reused."""
        grid = self.grid
        sound = {shard.key for shard in shards if shard.is_done and not shard.catalogue.plugins}
        if doubtful := [shard for shard in shards if shard.is_done and shard.key not in sound]:
            checks = [
                grid.submit(shards_that_hold, this_pass, bundle, may_be_lost=True)
                for bundle in runs_of(doubtful, most_tasks(grid))
            ]
            grid.wait(checks)
            sound.update(key for check in checks if not check.lost for key in grid.result(check))
        return [shard.key in sound for shard in shards]

    def plugin_files(self, catalogue: Catalogue) -> Digests:
        """Return what the plug-ins have read, here and for the shards of every pass so far."""
        if not catalogue.plugins:
            return {}
        return self.grid.result(self.grid.submit(_files_read, files_table(catalogue), self.passes))


def _files_read(by_the_client: pl.DataFrame, passes: Sequence[Revalued]) -> Digests:
    by_desk = (revalued.tables.get(PLUGIN_FILES, {}) for revalued in passes)
    return agreed([by_the_client, *(table for tables in by_desk for table in tables.values())])
