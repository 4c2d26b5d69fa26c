"""Cash: `quantity` of `currency`."""

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.product import Booking, BuiltIn
from riskgrid.market.market import Market


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [payments(trades, "quantity", pl.lit(market.as_of))]


PRODUCT = BuiltIn(
    "cash",
    columns=(),
    reads=lambda market: (),
    positions=positions,
    cost=0.05,
    notionals=lambda trades, market: (),
    booking=Booking("cash"),
    residual_risk="none",
    claim=None,
)
