"""From trades to the distinct positions that need pricing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskgrid.book.pricers.pricer import Positions, Pricer
from riskgrid.book.products.product import COMMON_COLUMNS, ENDS, Product, with_reads
from riskgrid.columns import present
from riskgrid.grouping import add, identities
from riskgrid.market.market import Market
from riskgrid_kernels.distinct import number_rows
from riskgrid_kernels.jit import Floats, Integers

NO_TRADE = np.empty(0, int)  # where none fails by itself


class Unpriceable(Exception):
    """Arguments: the places of the trades, the reason, and the scenario's place in its block."""


@dataclass(frozen=True)
class Netted:
    """One pricer's distinct positions, and how to get back to the trades."""

    pricer: Pricer
    table: pl.DataFrame  # a row a distinct position; with its `cap` and net `quantity`
    trade: np.ndarray  # from here, one entry for each position before netting
    position: np.ndarray
    quantity: Floats

    def value_by_trade(self, unit_values: Floats, trades: int) -> np.ndarray:
        return np.bincount(self.trade, self.quantity * unit_values[self.position], trades)

    def trades_holding(self, positions: np.ndarray) -> np.ndarray:
        return np.unique(self.trade[np.isin(self.position, positions)])


def by_product(
    trades: pl.DataFrame, products: Mapping[str, Product], market: Market
) -> Iterator[tuple[Product, pl.DataFrame]]:
    """The trades of each type as its product takes them, with their places in `trade`."""
    numbered = trades.with_row_index("trade")
    by_type = numbered["type", "trade"].group_by("type", maintain_order=True).agg("trade")
    for type, rows in zip(by_type["type"], by_type["trade"], strict=True):
        product = products[type]
        own = numbered[["trade", *present((*COMMON_COLUMNS, *product.columns), trades)]]
        # A shard's types lie one after another, and a slice copies nothing.
        own = own[rows[0] : rows[-1] + 1] if rows[-1] - rows[0] < len(rows) else own[rows]
        yield product, with_reads(product, own, market)


def net_positions(
    trades: pl.DataFrame,
    caps: np.ndarray,
    products: Mapping[str, Product],
    market: Market,
    caps_by_end: Callable[[pl.DataFrame], np.ndarray] | None = None,
) -> Iterator[Netted]:
    """Net across products: a bond's coupon and a swap's are the same payment.

    `caps` is by trade. Positions that have ENDS of their own, as fees do, take `caps_by_end`.
    """
    tables: dict[Pricer, list[pl.DataFrame]] = defaultdict(list)
    has_position = np.zeros(len(trades), dtype=bool)
    for product, some in by_product(trades, products, market):
        for pricer, table in product.positions(some, market):
            if len(table):
                holders = table["trade"].to_numpy()
                has_position[holders] = True
                cap = caps_by_end(table) if caps_by_end and ENDS in table else caps[holders]
                tables[pricer].append(
                    table.drop(ENDS, strict=False).hstack([pl.Series("cap", cap)])
                )
    if not has_position.all():
        raise Unpriceable(np.flatnonzero(~has_position), "its product gives it no position", None)
    for pricer, parts in tables.items():
        yield _net(pricer, pl.concat(parts, how="diagonal_relaxed", rechunk=True))


def unnetted(positions: Iterable[Positions]) -> list[Netted]:
    """For a few scenarios, pricing each position costs less than netting it."""
    return [
        Netted(
            pricer,
            table.drop("trade").with_columns(cap=0),
            table["trade"].to_numpy(),
            np.arange(len(table), dtype=np.int32),
            table["quantity"].cast(pl.Float64).to_numpy(),
        )
        for pricer, table in positions
        if len(table)
    ]


def _net(pricer: Pricer, table: pl.DataFrame) -> Netted:
    keys = table.drop("trade", "quantity")
    distinct, position = _distinct_positions(keys)
    quantity = table["quantity"].cast(pl.Float64).to_numpy()
    net = keys[distinct].with_columns(quantity=add(position, quantity, len(distinct)))
    return Netted(pricer, net, table["trade"].to_numpy(), position, quantity)


def _distinct_positions(keys: pl.DataFrame) -> tuple[Integers, Integers]:
    """The first row of each kind, and each row's kind.

    The order stays that of the shard, in which trades on the same curves are neighbours.
    """
    numbers = (identities(own) for own in keys if own.count())
    cells = np.array([own for own in numbers if own.min() < own.max()], np.int64)
    return distinct_rows(cells.reshape(-1, len(keys)))


def distinct_rows(cells: np.ndarray) -> tuple[Integers, Integers]:
    """The same, of whole numbers (column, row)."""
    count = cells.shape[1]
    slots = np.full(2 ** (count + count // 2).bit_length(), -1, np.int32)
    firsts, kinds = np.empty((2, count), np.int32)
    return firsts[: number_rows(cells.view(np.uint64), slots, firsts, kinds)], kinds
