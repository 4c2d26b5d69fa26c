"""Cash: `quantity` of `currency`."""

import polars as pl

from riskgrid.instruments.product import Booking, Product
from riskgrid.market.market import Market
from riskgrid.pricers.linear import payments
from riskgrid.pricers.pricer import Positions


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [payments(trades, "quantity", pl.lit(market.as_of))]


PRODUCT = Product(
    "cash",
    columns=(),
    reads=lambda market: (),
    positions=positions,
    cost=0.05,
    notionals=lambda trades, market: (),
    booking=Booking("cash"),
)
