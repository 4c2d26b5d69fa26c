"""Bond future, as a forward on its cheapest-to-deliver bond for delivery on `maturity`.

`quantity` is face value, and `strike` the last settlement price per 100.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments, projected
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import debt, legs, prices, rare
from riskgrid.book.products.parts.schedule_faults import dating_faults, month_end_doubts
from riskgrid.book.products.product import (
    MATURITY,
    STRIKE,
    UNDERLYING,
    Booking,
    BuiltIn,
    Claim,
    Fault,
)
from riskgrid.book.products.ticket import Ticket
from riskgrid.columns import Column, Field
from riskgrid.market.market import Market

COLUMNS = (
    MATURITY,
    STRIKE,
    Column("conversion_factor", "number", positive=True),
    Column("bond_maturity", "date"),
    legs.START,
    legs.RATE,
    legs.FREQUENCY,
    legs.DAY_COUNT,
    legs.flag("end_of_month"),
    UNDERLYING.optional(),
    *rare.ODD_PERIODS,
)
FACE = pl.col("quantity") / pl.col("conversion_factor")
SETTLED = pl.col("quantity") * pl.col("strike") / 100


def delivered_leg(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, quantity=FACE, maturity="bond_maturity", delivery="maturity")


def delivered_periods(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    periods = legs.periods(delivered_leg(trades), market, "delivery")
    return periods.filter(pl.col("pay") > pl.col("delivery"))


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    leg, today = delivered_leg(trades), pl.lit(market.as_of)
    accrued = prices.fixed_accrued(leg, "delivery", market)["accrued"]
    return [
        projected(
            delivered_periods(trades, market),
            legs.COUPON + legs.REPAID,
            "pay",
            "discount",
            today,
            "delivery",
        ),
        # The issuer's curve grows and discounts accrued interest alike. That changes no value, but
        # makes it the issuer's: a defaulted bond is delivered without any.
        projected(trades, pl.lit(-accrued), "maturity", "spread", today, "maturity", discount=None),
        payments(trades, -SETTLED, today, discount=None, spread=None),
    ]


def faults(trades: pl.DataFrame, market: Market) -> Iterator[Fault]:
    delivery = pl.col("maturity")
    yield Fault("start", pl.col("start") > delivery, "the bond starts after delivery")
    yield Fault(
        "bond_maturity", pl.col("bond_maturity") <= delivery, "the bond matures by delivery"
    )
    yield Fault("strike", pl.col("strike") < 2, "give a price per 100 of face value")
    yield from dating_faults(delivered_leg(trades), market)


def delivered_bonds(trades: pl.DataFrame, begin: Field = None) -> pl.DataFrame:
    """Return the table of notional legs for the bonds themselves."""
    leg = delivered_leg(trades)
    terms = {"date": "maturity", "notional": "quantity", "coupon": "rate", "name": "spread"}
    return legs_table(leg, begin=begin, issue=debt.issue(leg), **terms)


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    table = delivered_bonds(trades, begin="delivery")
    flows = payments(delivered_periods(trades, market), legs.COUPON + legs.REPAID, "pay")
    yield NotionalLegs("debt", table, [flows])


PRODUCT = BuiltIn(
    "bond_future",
    COLUMNS,
    lambda market: bond.READS,
    positions,
    faults,
    cost=2.0,
    notionals=notionals,
    booking=Booking("future"),
    doubts=month_end_doubts,
    residual_risk="none",
    claim=Claim(lambda trades, market: FACE),
    ticket=Ticket(strike="per_hundred"),
)
