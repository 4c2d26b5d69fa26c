"""Repo: a positive `quantity` lends that cash against collateral, as in a reverse repo.

The collateral's market risk stays with its owner, so only the cash is priced. It earns `rate`; or
with an `index`, that index plus `rate`.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products.notional import NotionalLegs
from riskgrid.book.products.parts import debt, floating, floating_faults, legs, rare
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import MATURITY, Booking, BuiltIn, Fault, read
from riskgrid.book.products.ticket import EVERY_SIDE, Ticket
from riskgrid.market.market import Market

COLUMNS = (
    *(legs.START, MATURITY, legs.RATE, legs.SIMPLE_DAY_COUNT, *legs.CALENDAR),
    *(*floating.index_columns(), floating.DISCOUNT_CURVE, *rare.OF_THE_INDEX),
)


def cash_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, step=legs.ONE_PERIOD)


def positions(trades: pl.DataFrame, market: Market) -> Iterator[Positions]:
    yield from floating.fixed_or_floating(leg := cash_leg(trades), market, with_principal=True)
    yield payments(legs.not_yet_lent(leg, market), -pl.col("quantity"), "lent_on")


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    yield from schedule_faults(trades, market)
    yield from floating_faults.leg_faults(cash_leg(trades), market)
    yield floating_faults.index_fault("")
    yield from map(floating_faults.currency_fault, ("discount_curve", "index"))


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    yield from debt.swap_leg(leg := cash_leg(trades), market)
    yield debt.zero_coupon(
        legs.not_yet_lent(leg, market), -pl.col("quantity"), "lent_on", "forward"
    )


PRODUCT = BuiltIn(
    "repo",
    COLUMNS,
    lambda market: [
        floating.curve_read("discount", "discount_curve"),
        read("projection", "IR", "index"),
    ],
    positions,
    faults,
    cost=floating.cost_by_period(legs.COST_OF_A_FLOW, pl.lit("1T")),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("cash"),
    residual_risk="none",
    claim=None,
    ticket=Ticket(unclear_sides=EVERY_SIDE),
)
