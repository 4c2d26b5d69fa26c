"""Cut the book into shards of about equal cost.

The plan depends on the book alone, never on the workers or the order of the rows. A shard
holds one desk, in one book, so a change to one desk leaves the other desks' shards as they were.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import polars as pl

from riskgrid.approaches.scope import SCOPES, Scope, scope_of
from riskgrid.book.products.product import Product
from riskgrid.columns import ROW
from riskgrid.grouping import codes, groups, split
from riskgrid.market.market import Market
from riskgrid.threads import COMPUTING_AT_ONCE, each

# Trades that read the same curves end up together, and so net and share discount factors.
ORDER = ("currency", "underlying", "maturity")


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
    keys = {type: _keys(trades, products[type], market) for type, trades in live.items()}
    books = defaultdict[tuple[str, int], dict[str, pl.Series]](dict)
    for type, own in keys.items():
        by_book = own.group_by("desk", "scope").agg("place")
        for book, places in zip(by_book["desk", "scope"].rows(), by_book["place"], strict=True):
            books[book][type] = places

    def shards_of(book: tuple[str, int]) -> list[Shard]:
        (desk, scope), some = book, (keys[type][places] for type, places in books[book].items())
        ordered = _in_order(pl.concat(some, how="diagonal", rechunk=True))
        parts = _cuts(ordered["cost"].to_numpy(), size)
        return [_shard(desk, SCOPES[scope], ordered[part], live) for part in parts]

    # A few desks at a time: a whole large book would double its memory.
    return chain.from_iterable(each(shards_of, sorted(books), COMPUTING_AT_ONCE))


def _keys(trades: pl.DataFrame, product: Product, market: Market) -> pl.DataFrame:
    cost = product.cost(market) if callable(product.cost) else pl.lit(product.cost)
    order = (name for name in ORDER if name in trades)
    return trades.with_row_index("place").select(
        "place",
        "desk",
        "type",
        "trade_id",
        *order,
        scope=scope_of(trades, product),
        cost=cost.cast(pl.Float64),
    )


def _in_order(keys: pl.DataFrame) -> pl.DataFrame:
    rank = groups(codes(keys[name]) for name in ORDER if name in keys)[1]
    # Text is slow to sort, so only ties go by it.
    places = keys[["trade_id"]].with_columns(rank=rank).select(pl.arg_sort_by("rank", "trade_id"))
    return keys["type", "place", "cost"][places.to_series()]


def _cuts(costs: np.ndarray, size: int) -> list[slice]:
    running = np.cumsum(costs)
    count = max(int(np.ceil(running[-1] / size)), 1)
    inner = np.searchsorted(running, running[-1] * np.arange(1, count) / count, side="right")
    edges = np.unique([0, *inner, len(costs)]).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _shard(desk: str, scope: Scope, keys: pl.DataFrame, live: Mapping[str, pl.DataFrame]) -> Shard:
    by_type = split(keys, "type")
    trades = pl.concat((live[type][own["place"]] for type, own in by_type.items()), how="diagonal")
    return Shard(
        desk, scope, trades.drop(ROW), trades[ROW].to_numpy(), keys["cost"].to_numpy().sum()
    )
