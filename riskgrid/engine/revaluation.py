"""Revalue the whole book on the grid, and add the shards up by desk."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.approaches.inputs import Inputs
from riskgrid.approaches.standardised.sensitivities import SCHEMA
from riskgrid.columns import ROW
from riskgrid.engine.grid import Grid
from riskgrid.engine.plan import Shard, plan_shards
from riskgrid.engine.setting import write_setting
from riskgrid.engine.task import Request, Task, revalue_shard
from riskgrid.errors import MOST_ROWS_LISTED, PricingError, Problem, TradesFailed
from riskgrid.provenance import fingerprint
from riskgrid.rules.legs import SCHEMA as LEGS
from riskgrid.store.cubes import scenario_name
from riskgrid.store.layout import Workspace
from riskgrid.store.results import read_result
from riskgrid.store.shards import read_table, write_trades
from riskgrid.threads import each
from riskgrid_kernels.jit import Floats

NO_LEGS = pl.DataFrame(schema={**LEGS, "matrix": pl.String(), ROW: pl.UInt32()})


@dataclass(frozen=True)
class Revalued:
    pv: Floats  # by trade, in the file's order; zero for a matured trade
    desk_pv: dict[str, float]
    # A cube, a model or `bucket/NAME` -> desk -> (subset, scenario). A desk that is absent has
    # no live trade, or none that reads the bucket.
    pnl: dict[str, dict[str, Floats]]
    sensitivities: pl.DataFrame  # with `desk`; see `sensitivities.SCHEMA`
    legs: pl.DataFrame  # with ROW and `matrix`; see `rules.legs`
    contributions: dict[str, Floats] = field(default_factory=dict)  # each by trade, as `pv` is


class Planned(NamedTuple):
    """What the client remembers of a shard; its trades are in the store."""

    desk: str
    rows: np.ndarray
    cost: float
    task: Task


def revalue_book(
    inputs: Inputs, request: Request, workspace: Workspace, grid: Grid, context: object = None
) -> Revalued:
    """`context` is whatever else in the workspace the results depend on."""
    with grid.clock.stage("planning"):
        shards = {shard.task.key: shard for shard in _plan(inputs, request, workspace, context)}
    tasks, costs = [s.task for s in shards.values()], {key: s.cost for key, s in shards.items()}
    try:
        grid.complete("revaluation", revalue_shard, tasks, costs)
    except TradesFailed as error:
        key, *failure = error.args
        raise PricingError(_named(inputs, shards[key], *failure)) from None
    with grid.clock.stage("aggregation"):
        return _add_up(inputs, shards, workspace)


def _plan(
    inputs: Inputs, request: Request, workspace: Workspace, context: object
) -> Iterator[Planned]:
    job, catalogue = inputs.job, inputs.catalogue
    write_setting(workspace, inputs)
    hashes = catalogue.hashes()
    common = fingerprint(inputs.market_fingerprint(), asdict(request), context)

    def stored(shard: Shard) -> Planned:
        overrides = job.es.horizons.get(shard.desk, {})
        own = {type: hashes[type] for type in shard.trades["type"].unique() if type in hashes}
        key = write_trades(
            workspace, shard.trades, fingerprint(common, overrides, own, shard.scope)
        )
        plugins = {type: (catalogue.plugins[type], hash) for type, hash in own.items()}
        task = Task(workspace, key, plugins, request, overrides, shard.scope)
        return Planned(shard.desk, shard.rows, shard.cost, task)

    size = job.revaluation.shard_size
    return each(stored, plan_shards(inputs.live, catalogue.products, inputs.market, size))


def _named(
    inputs: Inputs,
    shard: Planned,
    places: list[int],
    when: str,
    reason: str,
    scenario: tuple[str, int] | None,
) -> Iterator[Problem]:
    workspace = shard.task.workspace
    ids = read_table(workspace, shard.task.key)["trade_id"]
    if scenario:
        when = f"in the scenario {scenario_name(workspace.run, *scenario)}"
    for place in sorted(places, key=lambda place: shard.rows[place])[:MOST_ROWS_LISTED]:
        message = f"trade {ids[place]} cannot be priced {when}: {reason}"
        yield Problem(inputs.book.table.file, message, int(shard.rows[place]), "trade_id")


def _add_up(inputs: Inputs, shards: Mapping[str, Planned], workspace: Workspace) -> Revalued:
    """In the plan's order, so that the bits never depend on who finished first."""
    rows = inputs.book.table.cells[ROW].to_numpy()
    pv, desk_pv = np.zeros(len(rows)), dict.fromkeys(inputs.book.desks, 0.0)
    pnl: dict[str, dict[str, Floats]] = {}
    shifted = [SCHEMA.to_frame().with_columns(desk=pl.lit(""))]
    legs, by_trade = [NO_LEGS], defaultdict[str, Floats](lambda: np.zeros(len(rows)))
    results = each(partial(read_result, workspace.store), shards)
    for shard, result in zip(shards.values(), results, strict=True):
        places = np.searchsorted(rows, shard.rows)
        pv[places] = result.pv
        for column in result.tables.get("contributions", ()):
            by_trade[column.name][places] = column.to_numpy()
        desk_pv[shard.desk] += float(result.pv.sum())
        for name, vectors in result.pnl.items():
            by_desk = pnl.setdefault(name, {})
            by_desk[shard.desk] = by_desk.get(shard.desk, 0.0) + vectors
        if (own := result.tables.get("sensitivities")) is not None:
            shifted.append(own.with_columns(desk=pl.lit(shard.desk)))
        if (own := result.tables.get("legs")) is not None:
            legs.append(own.drop("trade").with_columns(pl.Series(ROW, shard.rows[own["trade"]])))
    return Revalued(pv, desk_pv, pnl, pl.concat(shifted), pl.concat(legs), dict(by_trade))
