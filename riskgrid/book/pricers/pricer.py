"""What the grid needs to know of a model."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from riskgrid.columns import Field, expression
from riskgrid.market.market import Market
from riskgrid_kernels.quotes import Quote

Term = Quote | np.ndarray
AT_PRICE = "at_price"  # a column of periods: the discount factor of the spread that a price sets


@dataclass(frozen=True)
class Pricer:
    """A model, in two steps.

    `terms(positions, market)` runs once, before any scenario. It returns quotes and arrays,
    each with one entry a position.

    `price(levels, *terms, out)` runs on slices of them. It writes the value of one unit of each
    position in each scenario, in the position's currency, to `out` (position, scenario), or NaN
    where there is none. It sees the market only through its quotes: `quote.at(levels)`.
    """

    terms: Callable[[pl.DataFrame, Market], Sequence[Term]]
    price: Callable[..., None]
    _: KW_ONLY
    is_linear: bool = False  # no optionality, and so no curvature charge (MAR21.2)
    credit_basis: Literal["BOND", "CDS"] = "BOND"  # which of an issuer's curves it reads (MAR21.9)
    thread_safe: bool = True  # if not, no two such pricers run at once in a process
    failure: str = "its model gives no finite value"  # what a NaN means
    is_vanilla: bool = False  # a finite sum of plain options on one underlying (MAR23.4(1))

    @property
    def is_plain(self) -> bool:
        """Whether its positions are free of residual risk."""
        return self.is_linear or self.is_vanilla


class Positions(NamedTuple):
    """Units of something that one pricer values.

    The table has `trade` (which trade a row comes from), `quantity`, `currency`, and whatever
    `pricer.terms` reads. Rows that differ only in `trade` and `quantity` are priced once.
    """

    pricer: Pricer
    table: pl.DataFrame


def column(table: pl.DataFrame, name: str) -> np.ndarray:
    return table[name].to_numpy()


def by_position(quote: Quote, count: int) -> Quote:
    """As (position, point), which is how kernels on lanes take every quote."""
    shape = (count, -1, quote.rows.shape[-1])
    return Quote(quote.rows.reshape(shape), quote.weights.reshape(shape), quote.is_product)


def take(term: Term, which: slice | np.ndarray) -> Term:
    """Of some positions."""
    if isinstance(term, Quote):
        return Quote(_take_rows(term.rows, which), _take_rows(term.weights, which), term.is_product)
    return _take_rows(term, which)


def _take_rows(array: np.ndarray, which: slice | np.ndarray) -> np.ndarray:
    return array[which] if isinstance(which, slice) else array.take(which, axis=0)


def sized(source: pl.DataFrame, amount: Field) -> pl.Expr:
    """A position's `quantity`. A spread that a bond's price sets is held in every scenario, so it
    only scales each payment."""
    return expression(amount) * pl.col(AT_PRICE) if AT_PRICE in source else expression(amount)


def values_today(positions: Positions, market: Market) -> np.ndarray:
    """Of each row, in its own currency."""
    (pricer, table), values = positions, np.empty((len(positions.table), 1))
    if len(table):
        pricer.price(market.levels.reshape(-1, 1), *pricer.terms(table, market), values)
    return values[:, 0] * column(table, "quantity")
