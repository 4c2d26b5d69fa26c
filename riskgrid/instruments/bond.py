"""Fixed-rate bond: the dirty value of face `quantity`, over an optional issuer spread."""

import polars as pl

from riskgrid.instruments import legs
from riskgrid.instruments.product import UNDERLYING, Product, read
from riskgrid.market.market import Market
from riskgrid.pricers.linear import payments
from riskgrid.pricers.pricer import Positions


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    periods = legs.coupon_periods(trades, market, "rate", "discount", "spread")
    coupon = pl.col("quantity") * pl.col("rate") * pl.col("accrual")
    return [
        payments(periods, coupon, "end", spread="spread"),
        payments(trades, "quantity", "maturity", spread="spread"),
    ]


PRODUCT = Product(
    "bond",
    columns=(*legs.SCHEDULE_COLUMNS, legs.RATE, UNDERLYING.optional()),
    reads=lambda market: [read("discount", "IR", "currency"), read("spread", "CS", "underlying")],
    positions=positions,
    faults=legs.schedule_faults,
    cost=legs.schedule_cost,
)
