"""Cut a desk's trades into shards of about equal cost.

The plan depends on the book alone, never on the workers or the order of the rows. A shard
holds one desk, in one scope, so a change to one desk leaves the other desks' shards as they were.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from riskgrid.book.catalogue import Catalogue
from riskgrid.book.live import LiveBook
from riskgrid.book.products.product import Product
from riskgrid.columns import ROW
from riskgrid.engine.plugin_files import has_fresh_result
from riskgrid.engine.request import Labelling, Request
from riskgrid.grouping import codes, groups, split
from riskgrid.provenance import fingerprint, sha256
from riskgrid.store.checked_files import parquet_bytes
from riskgrid.store.exchange import Handle
from riskgrid.store.workspace import Workspace

# Trades that read the same curves end up together, and so net and share discount factors.
ORDER = ("currency", "underlying", "maturity")
# A plug-in that declares no cost may be far slower than a kernel. Small shards lose little if it
# is not, and can be split finely enough if it is.
UNDECLARED_COST = 10.0


class Planned(NamedTuple):
    """What the client knows of a shard."""

    key: str  # a hash of its trades, and of all else that their P&L needs
    desk: str
    scope: int
    cost: float
    catalogue: Catalogue
    trades: Handle[bytes]  # as Parquet
    rows: Handle[np.ndarray]  # each trade's row in its file
    is_done: bool
    content: str  # a hash of its trades and their pricers alone


def plan_desks(
    book: LiveBook,
    desks: Sequence[str],
    request: Request,
    context: str,
    size: int,
    workspace: Workspace,
) -> list[Planned]:
    """`context` is a hash of the market; `size` is the cost of a shard, in European options."""
    planned, labelling, common = [], request.labelling, fingerprint(context, repr(request))
    for desk in desks:
        for scope, trades, cost in plan_shards(book.of_desk(desk), book.catalogue, labelling, size):
            data = parquet_bytes(trades.drop(ROW).rechunk())
            catalogue = book.catalogue.only(trades["type"].unique().to_list())
            content = fingerprint(catalogue.hashes, scope, sha256(data))
            key = fingerprint(common, labelling.identity(desk), content)[:32]
            held = workspace.exchange.put(data), workspace.exchange.put(trades[ROW].to_numpy())
            is_done = has_fresh_result(workspace.store, key, catalogue)
            planned.append(Planned(key, desk, scope, cost, catalogue, *held, is_done, content))
    return planned


def plan_shards(
    live: Mapping[str, pl.DataFrame], catalogue: Catalogue, labelling: Labelling, size: int
) -> Iterator[tuple[int, pl.DataFrame, float]]:
    """The scope, trades and cost of each, from one desk's trades by type."""
    if not live:
        return
    keys = (_keys(trades, type, catalogue, labelling) for type, trades in live.items())
    for scope, own in split(pl.concat(keys, how="diagonal", rechunk=True), "scope").items():
        ordered = _in_order(own)
        for part in _cuts(ordered["cost"].to_numpy(), size):
            chosen = (
                live[type][some["place"]] for type, some in split(ordered[part], "type").items()
            )
            yield (
                scope,
                pl.concat(chosen, how="diagonal"),
                float(ordered["cost"].to_numpy()[part].sum()),
            )


def _keys(
    trades: pl.DataFrame, type: str, catalogue: Catalogue, labelling: Labelling
) -> pl.DataFrame:
    product = catalogue.products[type]
    if callable(product.cost):
        cost = product.cost(labelling.market)
    else:
        is_undeclared = type in catalogue.plugins and product.cost == Product.cost
        cost = pl.lit(UNDECLARED_COST if is_undeclared else product.cost)
    return trades.with_row_index("place").select(
        *("place", "type", "trade_id"),
        *(name for name in ORDER if name in trades),
        scope=labelling.scope_of(trades, product),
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
