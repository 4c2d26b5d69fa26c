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


def periods(trades: pl.DataFrame, market: Market) -> pl.DataFrame:
    """`quantity` is today's balance. Prepayments fall on the coupon dates."""
    leg = legs.leg(trades, prepayment=pl.col("prepayment").fill_null(0.0))
    years = (pl.col("begin") - market.as_of).dt.total_days().clip(0) / DAYS_A_YEAR
    surviving = pl.col("quantity") * (1 - pl.col("prepayment")) ** years
    return legs.periods(leg, market, "prepayment", "maturity").with_columns(surviving)


def positions(trades: pl.DataFrame, market: Market) -> list[Positions]:
    return [payments(periods(trades, market), legs.COUPON + legs.REPAID, "pay")]


def notionals(trades: pl.DataFrame, market: Market) -> Iterator[NotionalLegs]:
    own = periods(trades, market)
    issuer = {"name": pl.col("spread"), "issue": pl.col("issue")}
    leg = legs.leg(trades, prepayment="prepayment")
    issues = leg.select("trade", issue="loan " + debt.issue(leg, "prepayment"))
    table = legs_table(
        own.filter(debt.FIRST).join(issues, on="trade", how="left", maintain_order="left"),
        "trade",
        date="maturity",
        coupon="rate",
        notional="quantity",
        **issuer,
    )
    repaid = own.select("trade", "currency", date="pay", notional=legs.REPAID)
    yield NotionalLegs("debt", table, positions(trades, market), repaid)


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
