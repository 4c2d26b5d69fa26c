"""Revalue the whole book on a cluster, reusing every shard that is already in the store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from riskgrid.errors import ClusterError, PricingError, Problem, StoreError
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.job import Cluster
from riskgrid.inputs.table import MOST_ROWS_LISTED, ROW
from riskgrid.provenance import code_hash, fingerprint
from riskgrid.revaluation.plan import Shard, plan_shards
from riskgrid.revaluation.sensitivities import SCHEMA
from riskgrid.revaluation.task import Task, TradesFailed, revalue_shard
from riskgrid.scenarios.subsets import Subset
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import read_result, write_market, write_table, write_trades
from riskgrid_cluster import ClusterFault
from riskgrid_kernels.jit import Floats

Progress = Callable[[float], None]  # called with the share of the work that is done


@dataclass(frozen=True)
class Revalued:
    desks: list[str]
    pv: Floats  # by trade, in the file's order; zero for a matured trade
    desk_pv: Floats
    pnl: dict[str, Floats]  # cube -> (desk, subset, scenario)
    sensitivities: pl.DataFrame  # with `desk`; see `sensitivities.SCHEMA`


def revalue_book(
    inputs: Inputs,
    subsets: dict[str, list[Subset]],
    targets: pl.DataFrame | None,
    workspace: Workspace,
    cluster: Cluster,
    progress: Progress,
) -> Revalued:
    """Revalue under the workspace's scenario cubes, for the given subsets of each.

    With `targets`, the curvature factors, also under the standardised approach's shifts.
    """
    job, market, horizons = inputs.job, inputs.market, inputs.rules.es.horizons
    plugins, hashes = inputs.catalogue.plugins, inputs.catalogue.hashes()
    write_market(workspace, market)

    shifts = None
    if targets is not None:
        write_table(workspace, "targets", targets)
        shifts = inputs.rules.sa.model_dump_json()

    shards, missing = {}, []
    context = fingerprint(
        inputs.market_fingerprint(), subsets, shifts and job.standardised.model_dump()
    )
    for shard in plan_shards(
        inputs.live, inputs.catalogue.products, market, job.revaluation.shard_size
    ):
        overrides = job.es.horizons.get(shard.desk, {})
        own = {type: hashes[type] for type in shard.trades["type"].unique() if type in plugins}
        key = write_trades(workspace, shard.trades, fingerprint(context, overrides, own))
        shards[key] = replace(shard, trades=shard.trades.select("trade_id"))  # the rest is stored
        if read_result(workspace.store, key) is None:
            code = {type: (plugins[type], hash) for type, hash in own.items()}
            missing.append(
                Task(workspace, key, code_hash(), code, subsets, horizons, overrides, shifts)
            )

    costs = {task.key: shards[task.key].cost for task in missing}
    missing.sort(key=lambda task: -costs[task.key])  # no long task is left for last
    whole, done = sum(costs.values()), 0.0
    progress(0.0)
    try:
        for task in _run(missing, cluster):
            done += costs[task.key]
            progress(done / whole if whole else 1.0)
    except TradesFailed as error:
        key, places, reason = error.args
        raise PricingError(_named(shards[key], places, reason, inputs.book.table.file)) from None
    progress(1.0)
    return _reduce(inputs, subsets, shards, workspace)


def _run(tasks: Sequence[Task], cluster: Cluster) -> Iterator[Task]:
    if not tasks:
        return
    from riskgrid_cluster.connect import available_cores, join, start_local
    from riskgrid_cluster.tasks import run_tasks

    workers = cluster.workers or min(available_cores(), len(tasks))
    try:
        with join(cluster.scheduler) if cluster.scheduler else start_local(workers) as connection:
            yield from run_tasks(connection, revalue_shard, tasks)
    except ClusterFault as error:
        raise ClusterError(str(error)) from error


def _named(shard: Shard, places: list[int], reason: str, file: str) -> Iterator[Problem]:
    for place in sorted(places, key=lambda place: shard.rows[place])[:MOST_ROWS_LISTED]:
        message = f"trade {shard.trades['trade_id'][place]} cannot be priced {reason}"
        yield Problem(file, message, int(shard.rows[place]), "trade_id")


def _reduce(
    inputs: Inputs,
    subsets: dict[str, list[Subset]],
    shards: Mapping[str, Shard],
    workspace: Workspace,
) -> Revalued:
    """Add the shards in the plan's order, so that the bits never depend on who finished first."""
    desks = pl.concat(trades["desk"].unique() for trades in inputs.book.by_type.values())
    place = {desk: i for i, desk in enumerate(sorted(set(desks)))}
    rows = inputs.book.table.cells[ROW].to_numpy()
    pv, desk_pv = np.zeros(len(rows)), np.zeros(len(place))
    pnl = {
        cube: np.zeros((len(place), len(subsets[cube]), len(inputs.windows[cube].rows)))
        for cube in subsets
    }
    shifted = [SCHEMA.to_frame().with_columns(desk=pl.lit(""))]
    for key, shard in shards.items():
        result = read_result(workspace.store, key)
        if result is None:
            raise StoreError(f"a shard of the desk {shard.desk} is missing or damaged; run again")
        pv[np.searchsorted(rows, shard.rows)] = result.pv
        desk_pv[place[shard.desk]] += result.pv.sum()
        for cube, total in pnl.items():
            total[place[shard.desk]] += result.pnl[cube]
        if result.sensitivities is not None:
            shifted.append(result.sensitivities.with_columns(desk=pl.lit(shard.desk)))
    return Revalued(list(place), pv, desk_pv, pnl, pl.concat(shifted))
