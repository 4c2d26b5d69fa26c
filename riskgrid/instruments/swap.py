"""Interest-rate swap: a positive `quantity` receives fixed."""

from collections.abc import Iterator

import polars as pl

from riskgrid.columns import Column
from riskgrid.dates.schedule import first_live_start
from riskgrid.instruments import legs
from riskgrid.instruments.product import Fault, Product, read
from riskgrid.market.market import Market
from riskgrid.pricers.linear import payments
from riskgrid.pricers.pricer import Positions


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    periods = legs.coupon_periods(trades, market, "rate", "fixing", "discount")
    notional = pl.col("quantity")
    # On one curve, the coupons not yet fixed add up to the notional lent until maturity.
    is_fixed = (pl.col("begin") <= market.as_of) & pl.col("fixing").is_not_null()
    lent = pl.when(is_fixed).then(1 + pl.col("fixing") * pl.col("accrual")).otherwise(1.0)
    lent_on = pl.when(is_fixed).then("end").otherwise("begin")
    return [
        payments(periods, notional * pl.col("rate") * pl.col("accrual"), "end"),
        payments(periods.filter("is_first"), -notional * lent, lent_on),
        payments(trades, notional, "maturity"),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    running = first_live_start(*legs.schedule_arguments(trades, market)) < market.today
    unfixed = trades["fixing"].is_null() & pl.Series(running)
    yield Fault("fixing", unfixed, "a period is running, and its rate is missing")


PRODUCT = Product(
    "swap",
    columns=(*legs.SCHEDULE_COLUMNS, legs.RATE, Column("fixing", "number", required=False)),
    reads=lambda market: [read("discount", "IR", "currency")],
    positions=positions,
    faults=faults,
    cost=legs.schedule_cost,
)
