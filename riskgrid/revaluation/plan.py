"""Cut the book into shards of about equal cost.

The plan depends on the book alone, never on the workers or the order of the rows. A shard
holds one desk, so a change to one desk leaves the other desks' shards as they were.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from riskgrid.inputs.table import ROW
from riskgrid.instruments.product import Product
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
) -> Iterator[Shard]:
    """`size` is the cost of a shard, in European options."""
    if not live:
        return
    # Only the sort keys of the whole book are ever in one table: products have many columns.
    keys = pl.concat(
        (
            trades.with_row_index("place").select(
                "place",
                "type",
                *(name for name in ORDER if name in trades),
                cost=_cost(products[type], market),
            )
            for type, trades in live.items()
        ),
        how="diagonal",
    )
    keys = keys.sort([name for name in ORDER if name in keys])
    for (desk,), some in keys.group_by("desk", maintain_order=True):
        for part in _cuts(some["cost"].to_numpy(), size):
            yield _shard(desk, some[part], live)


def _cost(product: Product, market: Market) -> pl.Expr:
    cost = product.cost(market) if callable(product.cost) else pl.lit(product.cost)
    return cost.cast(pl.Float64)


def _cuts(costs: np.ndarray, size: int) -> list[slice]:
    running = np.cumsum(costs)
    count = max(int(np.ceil(running[-1] / size)), 1)
    inner = np.searchsorted(running, running[-1] * np.arange(1, count) / count, side="right")
    edges = np.unique([0, *inner, len(costs)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _shard(desk: str, keys: pl.DataFrame, live: Mapping[str, pl.DataFrame]) -> Shard:
    by_type = sorted(keys.partition_by("type", as_dict=True).items(), key=lambda item: item[0])
    trades = pl.concat((live[type][some["place"]] for (type,), some in by_type), how="diagonal")
    return Shard(desk, trades.drop(ROW), trades[ROW].to_numpy(), keys["cost"].to_numpy().sum())
