"""Fixed-rate loan, of which `prepayment` is repaid early each year.

It is in the banking book by default. In the trading book it has its borrower's spread and default.
"""

from collections.abc import Iterator

import polars as pl

from riskgrid.book.pricers.linear import payments
from riskgrid.book.pricers.pricer import Positions
from riskgrid.book.products import bond
from riskgrid.book.products.notional import NotionalLegs, legs_table
from riskgrid.book.products.parts import debt, legs
from riskgrid.book.products.parts.schedule_faults import schedule_faults
from riskgrid.book.products.product import UNDERLYING, Booking, BuiltIn, Claim
from riskgrid.book.products.ticket import EVERY_SIDE, Ticket
from riskgrid.columns import Column
from riskgrid.dates.civil import DAYS_A_YEAR
from riskgrid.market.market import Market


def leg_of(trades: pl.DataFrame) -> pl.DataFrame:
    return legs.leg(trades, prepayment="prepayment")


def periods(leg: pl.DataFrame, market: Market, *keep: str) -> pl.DataFrame:
    """`quantity` is today's balance. Prepayments fall on the coupon dates."""
    years = (pl.col("begin") - market.as_of).dt.total_days().clip(0) / DAYS_A_YEAR
    surviving = pl.col("quantity") * (1 - pl.col("prepayment").fill_null(0.0)) ** years
    return legs.periods(leg, market, "prepayment", *keep).with_columns(surviving)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [payments(periods(leg_of(trades), market), legs.COUPON + legs.REPAID, "pay")]


def drawings(bullets: pl.DataFrame, market: Market) -> list[Positions]:
    first = periods(bullets, market, "drawn_on").filter(debt.FIRST)
    return [payments(first, -pl.col("quantity"), "drawn_on")]


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    def describe(leg: pl.DataFrame) -> NotionalLegs:
        unpaid = periods(leg, market)
        first = unpaid.filter(debt.FIRST)
        table = legs_table(
            leg[first["row"]].with_columns(first["quantity"]),
            date=debt.maturity(leg),
            coupon="rate",
            notional="quantity",
            name="spread",
            issue="loan " + debt.issue(leg, "prepayment"),
        )
        flows = payments(unpaid, legs.COUPON + legs.REPAID, "pay")
        repaid = unpaid.select("trade", "currency", date="pay", notional=legs.REPAID)
        return NotionalLegs("debt", table, [flows], repaid)

    yield debt.with_bullets(describe, leg_of(trades), market, drawings)


PRODUCT = BuiltIn(
    "loan",
    (
        *legs.SCHEDULE,
        legs.RATE,
        Column("prepayment", "number", required=False, between=(0, 1)),
        UNDERLYING.optional(),
    ),
    lambda market: bond.READS,
    positions,
    schedule_faults,
    cost=legs.cost_by_period(legs.COST_OF_A_FLOW),
    ends=legs.last_payment,
    notionals=notionals,
    booking=Booking("cash", is_banking=True),
    residual_risk="none",
    claim=Claim(),
    ticket=Ticket(rates="retail", unclear_sides=EVERY_SIDE),
)
