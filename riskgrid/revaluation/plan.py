"""Cut the book into shards of about equal cost.

The plan depends on the book alone, never on the workers or the order of the rows. A shard
holds one desk, in one book, so a change to one desk leaves the other desks' shards as they were.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from riskgrid.columns import ROW
from riskgrid.instruments.product import Product
from riskgrid.market.market import Market
from riskgrid.revaluation.scope import SCOPES, Scope, scope_of

# Trades that read the same curves end up together, and so net and share discount factors.
ORDER = ("currency", "underlying", "maturity", "trade_id")


@dataclass(frozen=True)
class Shard:
    desk: str
    scope: Scope
    trades: pl.DataFrame
    rows: np.ndarray  # each trade's row in its file
    cost: float


def plan_shards(
    live: Mapping[str, pl.DataFrame], products: Mapping[str, Product], market: Market, size: int
) -> Iterator[Shard]:
    """`size` is the cost of a shard, in European options."""
    # A desk at a time: the sort keys of a whole large book would double its memory.
    places = defaultdict[tuple[str, int], dict[str, pl.Series]](dict)
    for type, trades in live.items():
        books = trades.select("desk", scope=scope_of(trades, products[type])).with_row_index(
            "place"
        )
        by_book = books.group_by("desk", "scope").agg("place")
        for book, some in zip(by_book["desk", "scope"].rows(), by_book["place"], strict=True):
            places[book][type] = some
    for desk, scope in sorted(places):
        own = {type: live[type][some] for type, some in places[desk, scope].items()}
        keys = pl.concat(
            (_keys(t, products[type], market) for type, t in own.items()), how="diagonal"
        )
        keys = keys.sort([name for name in ORDER if name in keys])
        for part in _cuts(keys["cost"].to_numpy(), size):
            yield _shard(desk, SCOPES[scope], keys[part], own)


def _keys(trades: pl.DataFrame, product: Product, market: Market) -> pl.DataFrame:
    order = (name for name in ORDER if name in trades)
    return trades.with_row_index("place").select(
        "place", "type", *order, cost=_cost(product, market)
    )


def _cost(product: Product, market: Market) -> pl.Expr:
    cost = product.cost(market) if callable(product.cost) else pl.lit(product.cost)
    return cost.cast(pl.Float64)


def _cuts(costs: np.ndarray, size: int) -> list[slice]:
    running = np.cumsum(costs)
    count = max(int(np.ceil(running[-1] / size)), 1)
    inner = np.searchsorted(running, running[-1] * np.arange(1, count) / count, side="right")
    edges = np.unique([0, *inner, len(costs)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _shard(desk: str, scope: Scope, keys: pl.DataFrame, live: Mapping[str, pl.DataFrame]) -> Shard:
    by_type = sorted(keys.partition_by("type", as_dict=True).items(), key=lambda item: item[0])
    trades = pl.concat((live[type][some["place"]] for (type,), some in by_type), how="diagonal")
    return Shard(
        desk, scope, trades.drop(ROW), trades[ROW].to_numpy(), keys["cost"].to_numpy().sum()
    )
