"""Cut the book into shards of about equal cost.

The plan depends on the book alone, never on the workers or the order of the rows. A shard
holds one desk, so a change to one desk leaves the other desks' shards as they were.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from riskgrid.inputs.table import ROW
from riskgrid.instruments.product import COMMON_COLUMNS, Product
from riskgrid.market.market import Market

# Trades that read the same curves end up together, and so net and share discount factors.
ORDER = ("desk", "currency", "underlying", "maturity", "trade_id")


@dataclass(frozen=True)
class Shard:
    desk: str
    trades: pl.DataFrame
    rows: np.ndarray  # each trade's row in its file
    cost: float


def plan_shards(
    live: Mapping[str, pl.DataFrame], products: Mapping[str, Product], market: Market, size: int
) -> list[Shard]:
    """`size` is the cost of a shard, in European options."""
    if not live:
        return []
    costed = (trades.with_columns(cost=_cost(products[t], market)) for t, trades in live.items())
    book = pl.concat(costed, how="diagonal")
    book = book.sort([name for name in ORDER if name in book])
    shards, first = [], 0
    for count, name in book["desk"].rle().struct.unnest().rows():
        desk = book.slice(first, count)
        first += count
        shards += [
            _shard(name, desk[part], products) for part in _cuts(desk["cost"].to_numpy(), size)
        ]
    return shards


def _cost(product: Product, market: Market) -> pl.Expr:
    cost = product.cost(market) if callable(product.cost) else pl.lit(product.cost)
    return cost.cast(pl.Float64)


def _cuts(costs: np.ndarray, size: int) -> list[slice]:
    running = np.cumsum(costs)
    count = max(int(np.ceil(running[-1] / size)), 1)
    inner = np.searchsorted(running, running[-1] * np.arange(1, count) / count, side="right")
    edges = np.unique([0, *inner, len(costs)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _shard(desk: str, trades: pl.DataFrame, products: Mapping[str, Product]) -> Shard:
    # Only its own products' columns: another desk's new product must not change this shard.
    own = {column.name for type in trades["type"].unique() for column in products[type].columns}
    names = [column.name for column in COMMON_COLUMNS] + sorted(own)
    return Shard(
        desk, trades.select(names), trades[ROW].to_numpy(), trades["cost"].to_numpy().sum()
    )
