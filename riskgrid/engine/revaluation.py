"""One pass over a book: plan its shards, revalue those that the store lacks, and add them up."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from riskgrid.book.live import LiveBook
from riskgrid.engine.grid import Future, Grid, runs_of
from riskgrid.engine.plan import Planned, plan_desks
from riskgrid.engine.portfolio import LANES
from riskgrid.engine.reduction import Revalued, add_up, gather
from riskgrid.engine.request import Request
from riskgrid.engine.task import (
    Pass,
    Stretch,
    Unfinished,
    divided,
    finish_shard,
    revalue_shards,
    revalue_stretches,
    width_of,
)
from riskgrid.store.workspace import Checksums, Workspace

TRADES_A_PLAN = 40_000  # for a task that plans or adds up some desks
FEWEST_TASKS, TASKS_A_WORKER = 160, 16  # more would only cost the scheduler time
PATIENCE = 1.0  # seconds; a shard that takes longer is worth sharing out
LEAST_WORK = 20  # in a stretch of scenarios, over that of making its trades ready again


@dataclass(frozen=True)
class Engine:
    grid: Grid
    workspace: Workspace
    shard_size: int
    is_large: bool = False  # its shards go to the cluster, wherever the rest is done
    isolates_plugins: bool = True  # one may crash or hang, which a worker survives better
    written: list[Future[Checksums]] = field(default_factory=list)  # the files of the run

    def write(self, function: Callable[..., Checksums], *arguments: Any) -> None:
        """A task that writes files of the run. It takes the workspace first."""
        self.written.append(self.grid.submit(function, self.workspace, *arguments))

    def within(self, name: str) -> "Engine":
        """For a pass whose scenarios are no part of the run."""
        return replace(self, workspace=self.workspace.within(name), written=[])

    def revalue(self, book: LiveBook, request: Request, context: str) -> Future[Revalued]:
        """`context` is a hash of the market."""
        grid, workspace = self.grid, self.workspace
        with grid.clock.stage("planning"):
            count = min(-(-book.size // TRADES_A_PLAN), self._most_tasks() // 2)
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
        missing = grid.unfinished("revaluation", shards, [own.is_done for own in shards])
        if missing:
            is_isolated = self.isolates_plugins and bool(book.catalogue.plugins)
            with (
                grid.on_cluster(self.is_large or grid.cluster.is_named or is_isolated),
                grid.clock.stage("revaluation"),
            ):
                self._complete(grid.share(Pass(request, workspace, book.file)), missing)
        sums = [grid.submit(add_up, plan, workspace) for plan in plans]
        return grid.submit(gather, book.desks, sums)

    def _most_tasks(self) -> int:
        return max(FEWEST_TASKS, TASKS_A_WORKER * self.grid.size())

    def _complete(self, common: Pass, shards: Sequence[Planned]) -> None:
        grid, workers = self.grid, self.grid.size()
        bundles = runs_of(sorted(shards, key=lambda own: -own.cost), self._most_tasks())
        # With many shards to a worker none stands idle for long, unless a plan is far out.
        may_idle = len(shards) < TASKS_A_WORKER * workers or any(
            own.catalogue.plugins for own in shards
        )
        patience = PATIENCE if may_idle and grid.uses_cluster and workers > 1 else math.inf
        costs: dict[Future, float] = {}
        for bundle in bundles:
            cost = sum(own.cost for own in bundle)
            costs[grid.submit(revalue_shards, common, bundle, patience, priority=cost)] = cost
        begun, progress = set(costs), grid.stage_of(sum(costs.values()))
        planned_cost, seconds = 0.0, 0.0  # of those that have been handed back
        while costs:
            for task in grid.some_of(set(costs)):
                cost = costs.pop(task)
                for rest in grid.result(task) if task in begun else ():
                    planned_cost, seconds = (
                        planned_cost + rest.planned.cost,
                        seconds + rest.seconds_left,
                    )
                    whole = seconds * progress.whole / planned_cost if planned_cost else seconds
                    shared = self._share_out(common, rest, whole / (TASKS_A_WORKER * workers))
                    costs |= dict.fromkeys(shared, rest.planned.cost / len(shared))
                    cost -= rest.planned.cost
                progress.add(cost)
        progress.finish()

    def _share_out(self, common: Pass, rest: Unfinished, seconds: float) -> list[Future]:
        """In stretches of about these seconds. They come after every shard has been begun, the
        longest first."""
        seconds = max(seconds, PATIENCE, LEAST_WORK * rest.seconds_to_start)
        rate = rest.seconds_left / width_of(rest.left)
        width = max(int(seconds / rate), LANES)
        parts = [
            self.grid.submit(
                revalue_stretches, common, rest.planned, some, priority=-1 / (rate * width_of(some))
            )
            for some in _stretches(rest.left, width)
        ]
        return [*parts, self.grid.submit(finish_shard, common, rest, parts)]


def _stretches(left: list[Stretch], width: int) -> Iterator[list[Stretch]]:
    while left:
        first, left = divided(left, width)
        yield first
