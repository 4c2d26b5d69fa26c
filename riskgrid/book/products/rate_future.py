"""Future on a term or compounded overnight rate from `start` to `maturity`, priced 100 - rate.

`quantity` is the notional and `strike` the last settlement price.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs
from riskgrid.book.products.product import MATURITY, STRIKE, Booking, Fault, Product
from riskgrid.dates.civil import Days
from riskgrid.market.market import Market

LOWEST_PRICE = 2  # below this, a rate or a price per unit has been typed


def reference_period(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, months=legs.ONE_PERIOD, rate=1 - pl.col("strike") / 100)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    period, today = floating.fixed_periods(reference_period(trades), market), pl.lit(market.as_of)
    floating_side = -pl.col("quantity") * pl.col("growth")
    return [
        payments(period, pl.col("quantity") + legs.COUPON, today),
        projected(period, floating_side, today, "projection", "projected_from", "end"),
    ]


def ends(trades: pl.DataFrame, market: Market) -> Days:
    """A term future settles when its period starts, and an overnight one when it ends."""
    start, end = (legs.last_payment(trades, market, date) for date in ("start", "maturity"))
    return np.where(trades["overnight"].eq_missing("yes").to_numpy(), end, start)


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from legs.schedule_faults(trades, market)
    yield from floating_faults.leg_faults(reference_period(trades), market)
    yield floating_faults.currency_fault("index")
    yield Fault("strike", pl.col("strike") < LOWEST_PRICE, "give a price, such as 96.25")


INDEX, _, OVERNIGHT = floating.index_columns()


def notionals(trades: pl.DataFrame, market: Market) -> list[NotionalLegs]:
    lent = reference_period(trades).with_columns(discount="projection")
    return debt.forward_deposit(legs.periods(lent, market), market, "future")


PRODUCT = Product(
    "rate_future",
    columns=(legs.START, MATURITY, STRIKE, legs.SIMPLE_DAY_COUNT, *legs.CALENDAR, INDEX, OVERNIGHT),
    reads=lambda market: [floating.curve_read("projection", "index")],
    positions=positions,
    faults=faults,
    cost=0.3,
    ends=ends,
    notionals=notionals,
    booking=Booking("future"),
)
