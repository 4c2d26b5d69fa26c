"""See every shard of a pass through: share out the slow ones, and salvage those that fail."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

from riskgrid.clock import tell
from riskgrid.engine.grid import Future, Grid, runs_of
from riskgrid.engine.plan import Planned
from riskgrid.engine.portfolio import LANES
from riskgrid.engine.salvage import Salvaged, salvage, salvage_apart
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
from riskgrid.errors import Failure, TradesFailed
from riskgrid.wording import listed

FEWEST_TASKS, TASKS_A_WORKER = 160, 16  # more would only cost the scheduler time
PATIENCE = 1.0  # seconds; a shard that takes longer is worth sharing out
LEAST_WORK = 20  # in a stretch of scenarios, over that of making its trades ready again
SHARE_OF_TIMEOUT = 0.25  # that a stretch is meant to take at most


def most_tasks(grid: Grid) -> int:
    return max(FEWEST_TASKS, TASKS_A_WORKER * grid.size())


class Dispatch:
    def __init__(self, grid: Grid, common: Pass, shards: Sequence[Planned]) -> None:
        self._grid, self._common, self._shards = grid, common, shards
        self._workers = grid.size()  # of a joined cluster, this asks the scheduler
        self._progress = grid.stage_of(sum(own.cost for own in shards))
        self._costs: dict[Future, float] = {}  # of the unfinished tasks
        self._answers_for: dict[Future, Sequence[Planned]] = {}  # a stretch answers for none
        self._failures: list[Failure] = []
        self._slow_cost = self._slow_seconds = 0.0  # of the shards that have been handed back

    def complete(self) -> None:
        """Every shard that can have a result gets it, before any trade's failure is raised."""
        grid, patience = self._grid, self._patience()
        for bundle in runs_of(sorted(self._shards, key=lambda own: -own.cost), most_tasks(grid)):
            cost = sum(own.cost for own in bundle)
            task = self._submit(revalue_shards, bundle, bundle, patience, priority=cost)
            self._costs[task] = cost
        while self._costs:
            for task in grid.some_of(set(self._costs)):
                cost = self._costs.pop(task)
                passed_on = self._follow_up(task) if task in self._answers_for else 0.0
                self._progress.add(cost - passed_on)
        if self._failures:
            raise TradesFailed(self._failures)
        self._progress.finish()

    def _patience(self) -> float:
        grid, workers = self._grid, self._workers
        has_plugins = any(own.catalogue.plugins for own in self._shards)
        if not grid.uses_cluster:
            return math.inf
        # With many shards to a worker none stands idle for long, unless a plan is far out.
        if workers > 1 and (len(self._shards) < TASKS_A_WORKER * workers or has_plugins):
            return PATIENCE
        return SHARE_OF_TIMEOUT * grid.task_timeout() if has_plugins else math.inf

    def _submit(
        self, function: Any, shards: Sequence[Planned], *arguments: Any, **options: Any
    ) -> Future:
        options.setdefault("may_be_lost", True)
        task = self._grid.submit(
            function, self._common, *arguments, about=_about(shards), **options
        )
        self._answers_for[task] = shards
        return task

    def _follow_up(self, task: Future) -> float:
        """Returns the planned cost of the work that it has left for other tasks."""
        shards = self._answers_for.pop(task)
        if task.lost:
            tell("warning", f"{task.lost}; pricing its trades apart", logging.WARNING)
            timeout = self._grid.task_timeout()
            for own in shards:
                self._submit_salvage(salvage_apart, own, timeout, may_be_lost=False, is_timed=False)
            return sum(own.cost for own in shards)
        outcome = self._grid.result(task)
        if isinstance(outcome, Salvaged):
            self._failures += outcome.failures
            if outcome.parts > 1 and not outcome.failures:
                split = f"a shard {_about(shards)} was priced in {outcome.parts} parts"
                tell("warning", f"{split}, as the whole failed: {outcome.reason}", logging.WARNING)
            return 0.0
        for own in outcome:
            if isinstance(own, Unfinished):
                self._share_out(own)
            else:
                self._submit_salvage(salvage, own)
        return sum((own.planned if isinstance(own, Unfinished) else own).cost for own in outcome)

    def _submit_salvage(self, function: Any, shard: Planned, *more: Any, **options: Any) -> None:
        self._costs[self._submit(function, [shard], shard, *more, **options)] = shard.cost

    def _share_out(self, rest: Unfinished) -> None:
        """Its stretches come after every shard has been begun, the longest first."""
        grid, planned = self._grid, rest.planned
        rate = rest.seconds_left / width_of(rest.left)
        width = max(int(self._stretch_seconds(rest) / rate), LANES)
        parts = [
            grid.submit(
                revalue_stretches,
                self._common,
                planned,
                some,
                priority=-1 / (rate * width_of(some)),
                about=_about([planned]),
                may_be_lost=True,  # and then so is the task that finishes the shard
            )
            for some in _stretches(rest.left, width)
        ]
        tasks = [*parts, self._submit(finish_shard, [planned], rest, parts)]
        self._costs |= dict.fromkeys(tasks, planned.cost / len(tasks))

    def _stretch_seconds(self, rest: Unfinished) -> float:
        self._slow_cost += rest.planned.cost
        self._slow_seconds += rest.seconds_left
        scale = self._progress.whole / self._slow_cost if self._slow_cost else 1.0
        fair = scale * self._slow_seconds / (TASKS_A_WORKER * self._workers)
        wanted = max(fair, PATIENCE, LEAST_WORK * rest.seconds_to_start)
        return min(wanted, SHARE_OF_TIMEOUT * self._grid.task_timeout())


def _about(shards: Sequence[Planned]) -> str:
    return f"of {listed(sorted({own.desk for own in shards}))}"


def _stretches(left: list[Stretch], width: int) -> Iterator[list[Stretch]]:
    while left:
        first, left = divided(left, width)
        yield first
