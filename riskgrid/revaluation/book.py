"""Revalue the whole book on the grid, and add the shards up by desk."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import polars as pl

from riskgrid.errors import PricingError, Problem
from riskgrid.inputs.checked import Inputs
from riskgrid.inputs.table import MOST_ROWS_LISTED, ROW
from riskgrid.provenance import code_hash, fingerprint
from riskgrid.revaluation.grid import Grid, stored_result
from riskgrid.revaluation.plan import Shard, plan_shards
from riskgrid.revaluation.sensitivities import SCHEMA
from riskgrid.revaluation.task import Request, Task, TradesFailed, revalue_shard
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import write_market, write_trades
from riskgrid_kernels.jit import Floats


@dataclass(frozen=True)
class Revalued:
    pv: Floats  # by trade, in the file's order; zero for a matured trade
    desk_pv: dict[str, float]
    # A cube, a model or `bucket/NAME` -> desk -> (subset, scenario). A desk that is absent has
    # no live trade, or none that reads the bucket.
    pnl: dict[str, dict[str, Floats]]
    sensitivities: pl.DataFrame  # with `desk`; see `sensitivities.SCHEMA`


def revalue_book(
    inputs: Inputs, request: Request, workspace: Workspace, grid: Grid, context: object = None
) -> Revalued:
    """`context` is whatever else in the workspace the results depend on."""
    job, catalogue = inputs.job, inputs.catalogue
    hashes, shards, tasks = catalogue.hashes(), {}, []
    write_market(workspace, inputs.market)
    common = fingerprint(inputs.market_fingerprint(), asdict(request), context)
    for shard in plan_shards(
        inputs.live, catalogue.products, inputs.market, job.revaluation.shard_size
    ):
        overrides = job.es.horizons.get(shard.desk, {})
        own = {type: hashes[type] for type in shard.trades["type"].unique() if type in hashes}
        key = write_trades(workspace, shard.trades, fingerprint(common, overrides, own))
        shards[key] = replace(shard, trades=shard.trades.select("trade_id"))  # the rest is stored
        plugins = {type: (catalogue.plugins[type], hash) for type, hash in own.items()}
        tasks.append(
            Task(workspace, key, code_hash(), plugins, request, inputs.rules.es.horizons, overrides)
        )
    try:
        grid.complete(revalue_shard, tasks, {key: shard.cost for key, shard in shards.items()})
    except TradesFailed as error:
        key, places, reason = error.args
        raise PricingError(_named(shards[key], places, reason, inputs.book.table.file)) from None
    return _add_up(inputs, shards, workspace)


def _named(shard: Shard, places: list[int], reason: str, file: str) -> Iterator[Problem]:
    for place in sorted(places, key=lambda place: shard.rows[place])[:MOST_ROWS_LISTED]:
        message = f"trade {shard.trades['trade_id'][place]} cannot be priced {reason}"
        yield Problem(file, message, int(shard.rows[place]), "trade_id")


def _add_up(inputs: Inputs, shards: Mapping[str, Shard], workspace: Workspace) -> Revalued:
    """In the plan's order, so that the bits never depend on who finished first."""
    rows = inputs.book.table.cells[ROW].to_numpy()
    pv, desk_pv = np.zeros(len(rows)), dict.fromkeys(inputs.book.desks(), 0.0)
    pnl: dict[str, dict[str, Floats]] = {}
    shifted = [SCHEMA.to_frame().with_columns(desk=pl.lit(""))]
    for key, shard in shards.items():
        result = stored_result(workspace, key)
        pv[np.searchsorted(rows, shard.rows)] = result.pv
        desk_pv[shard.desk] += float(result.pv.sum())
        for name, vectors in result.pnl.items():
            by_desk = pnl.setdefault(name, {})
            by_desk[shard.desk] = by_desk.get(shard.desk, 0.0) + vectors
        if result.sensitivities is not None:
            shifted.append(result.sensitivities.with_columns(desk=pl.lit(shard.desk)))
    return Revalued(pv, desk_pv, pnl, pl.concat(shifted))
