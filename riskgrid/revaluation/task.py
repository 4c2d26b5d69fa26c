"""What a worker does. A task carries only paths and settings: its data is in the store."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from riskgrid.dates.civil import LATEST
from riskgrid.errors import ClusterError, StoreError
from riskgrid.instruments.registry import PRODUCTS
from riskgrid.market.horizons import desk_horizons, maturity_caps
from riskgrid.market.market import Market, days
from riskgrid.provenance import code_hash
from riskgrid.revaluation.batches import Unpriceable
from riskgrid.revaluation.portfolio import Portfolio
from riskgrid.scenarios.subsets import Subset, factor_labels
from riskgrid.store.cubes import read_shocks, scenario_date
from riskgrid.store.layout import Workspace
from riskgrid.store.shards import ShardResult, read_market, read_trades, write_result


class TradesFailed(Exception):
    """Arguments: the shard's key, the places of the trades in it, and the reason."""


@dataclass(frozen=True)
class Task:
    workspace: Workspace
    key: str
    code: str  # the hash of the client's riskgrid
    subsets: dict[str, list[Subset]]  # by the name of a scenario cube
    horizons: tuple[int, ...]
    overrides: dict[str, int]  # the desk's own liquidity horizons


def revalue_shard(task: Task) -> None:
    if task.code != code_hash():
        raise ClusterError("a worker runs another version of riskgrid than this client")
    if not task.workspace.folder.is_dir():
        raise StoreError(f"a worker cannot see {task.workspace.folder}; it needs a shared disk")
    market, trades = _market(task.workspace), read_trades(task.workspace, task.key)
    horizon = desk_horizons(market.factors, task.overrides)
    labels = factor_labels(market.factors, horizon, task.horizons)

    cube, pnl = None, {}
    try:
        portfolio = Portfolio(
            trades, _caps(trades, market, task.horizons), labels, PRODUCTS, market
        )
        for cube, subsets in task.subsets.items():
            shocks = read_shocks(task.workspace.run, cube, portfolio.factor_rows)
            pnl[cube] = portfolio.pnl(shocks, subsets)
    except Unpriceable as error:
        places, reason, scenario = error.args
        when = "in today's market" if cube is None else f"in the {cube} scenarios"
        if cube is not None and scenario is not None:
            when = f"in the scenario of {scenario_date(task.workspace.run, cube, scenario)}"
        raise TradesFailed(task.key, places.tolist(), f"{when}: {reason}") from None
    write_result(task.workspace.store, task.key, ShardResult(portfolio.pv, pnl))


_market = lru_cache(maxsize=2)(read_market)


def _caps(trades: pl.DataFrame, market: Market, horizons: tuple[int, ...]) -> np.ndarray:
    if "maturity" not in trades:
        return np.full(len(trades), horizons[-1], dtype=np.int32)
    return maturity_caps(market.today, days(trades["maturity"].fill_null(LATEST)), horizons)
